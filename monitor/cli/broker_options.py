"""The options by which `run` and `ward` reach an MQTT broker."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(text: str, name: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel="Network", show_default=False)


BrokerUrl = Annotated[str | None, _option("Show the beds at mqtts://HOST:PORT.", "--broker", "URL")]
Publish = Annotated[str | None, _option("Send trace and alarms to mqtts://HOST:PORT.", "--publish", "URL")]
PasswordFile = Annotated[
    Path | None, _option("The broker's password. Default: $BEDSIDE_MQTT_PASSWORD.", "--password-file", "FILE")
]
CaFile = Annotated[
    Path | None, _option("The authority that signed the broker's certificate.", "--ca-file", "FILE")
]
AllowPlain = Annotated[bool, _option("Allow unencrypted mqtt:// to another computer.", "--allow-plain")]
