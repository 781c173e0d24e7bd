"""What the report says, in words, tables, plots and strips. `monitor.gui.review` sets it as HTML or PDF."""
