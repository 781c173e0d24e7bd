"""`bedside ports`"""

import typer


def ports() -> None:
    """List the serial ports that a device may be on."""
    from replay.devices.serial_port import list_ports

    lines = [f"{name}  {description}" for name, description in list_ports()]
    typer.echo("\n".join(lines) or "No serial ports. Plug the device in, or try `bedside run sim:sinus`.")
