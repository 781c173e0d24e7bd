"""The ward's window: a sector for each bed, one list of alarms, and the single bed's view on request."""
