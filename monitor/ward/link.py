"""One connection to the broker, made again whenever it is lost.

Its owner's thread drives it with `serve`. Other threads may read `trouble`, `quiet_s` and `lag_s`.

The broker's answer to a probe queues behind all that is on its way, so its round trip is the link's lag. That
needs no clock at the other end, and nothing but a prompt answer can lower it.
"""

import math
import selectors
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from monitor.ward.broker import PASSWORD_VARIABLE, Broker
from monitor.ward.messages import MAX_MESSAGE_BYTES, ROOT

PROBE_S = 0.5  # MQTT's own keep-alive counts whole seconds, too coarse to find a frozen broker in 3 s
SILENT_S = 2.0  # several probes unanswered
LATE_S = 2.0  # what commercial stations allow from bed to screen
PROMPT_S = 1.0  # what was late is on time again under this
REMAKE_S = 1.0  # of being late; a new connection starts with no backlog
REMAKE_SLOW_S = 20.0  # likewise, for one that was late from its start: late alarms are better than none
GIVE_UP_S = 5.0  # on a connection that is silent, or that is still being made
RETRY_S = 0.5
RETRY_REFUSED_S = 3.0  # a wrong password does not mend itself soon
KEEP_ALIVE_S = 10
RETAINED_S = 24 * 3600  # the broker forgets a bed that has been gone for this long
_WRONG_LOGIN = ("Not authorized", "Bad user name or password")


class Link:
    def __init__(
        self,
        broker: Broker,
        client_id: str,
        default_user: str,
        on_connect: Callable[[], None],
        on_message: Callable[[MQTTMessage], None] | None = None,
        will: tuple[str, bytes] | None = None,
    ) -> None:
        """`will` is the topic and message that the broker sends if this connection breaks."""
        self.broker, self._client_id, self._will = broker, client_id, will
        self._user = broker.user or (default_user if broker.password else None)
        self._on_connect, self._on_message = on_connect, on_message
        self.refused = False  # by password or certificate, which trying again will not cure
        self.connected_s: float | None = None  # when it last succeeded
        self._client: Client | None = None
        self._selector = selectors.DefaultSelector()
        self._failure: str | None = None
        self._denial: str | None = None
        self._stated_mid: int | None = None
        self._heard_s = time.monotonic()
        self._next_try_s = self._probed_s = self._tried_s = 0.0
        self._probes_s: dict[int, float] = {}  # when each that is unanswered was sent, by its id
        self._round_trip_s = 0.0
        self._late_since_s, self._was_prompt = math.inf, False

    @property
    def lag_s(self) -> float:
        oldest_s = min(self._probes_s.copy().values(), default=math.inf)
        return max(self._round_trip_s, time.monotonic() - oldest_s)

    @property
    def quiet_s(self) -> float:
        return time.monotonic() - self._heard_s

    @property
    def trouble(self) -> str | None:
        """In words that stay the same for as long as the cause does."""
        patience_s = GIVE_UP_S if self.connected_s is None else SILENT_S
        behind = self.quiet_s > patience_s or self._late_since_s < math.inf
        return self._failure or (self._unreachable if behind else self._denial)

    @property
    def ready(self) -> bool:
        """Connected, with nothing waiting to be sent. Sending only then keeps the queue bounded."""
        return bool(self._client and self._client.is_connected() and not self._client.want_write())

    def subscribe(self, topics: str) -> None:
        if self._client:
            self._client.subscribe(topics)

    def send(self, topic: str, payload: bytes) -> None:
        if self._client:
            self._client.publish(topic, payload)

    def state(self, topic: str, payload: bytes, *, retain: bool) -> None:
        """The broker answers whether it was allowed, and can `retain` it for those who subscribe later."""
        expiry = Properties(PacketTypes.PUBLISH)
        expiry.MessageExpiryInterval = RETAINED_S
        if self._client:
            self._stated_mid = self._client.publish(topic, payload, 1, retain, expiry).mid

    def retire(self, topic: str) -> None:
        """The broker forgets what it has retained."""
        if self._client:
            self._client.publish(topic, b"", 1, retain=True)

    def serve(self, duration_s: float) -> None:
        """Reads and writes for this long. Making a connection may take longer."""
        until_s = time.monotonic() + duration_s
        try:
            if not self._client and time.monotonic() >= self._next_try_s:
                self._connect()
            if self._client:
                self._exchange(self._client, until_s)
        except ssl.SSLCertVerificationError as error:
            why = error.verify_message.rstrip(".")
            self.drop(f"the certificate of {self.broker} is not trusted ({why}): check --ca-file")
        except (OSError, ValueError):
            self.drop()
        if not self._client:
            time.sleep(max(0.0, until_s - time.monotonic()))

    def close(self) -> None:
        if self._client:
            with suppress(OSError):
                self._client.disconnect()
        self.drop()
        self._selector.close()

    @property
    def _unreachable(self) -> str:
        return f"the broker at {self.broker} cannot be reached, or answers over {LATE_S:g} s late"

    def _connect(self) -> None:
        """A new client each time, so that nothing stale is sent again."""
        client = Client(CallbackAPIVersion.VERSION2, self._client_id, protocol=MQTTv5)
        client.connect_timeout = SILENT_S
        client.on_connect, client.on_publish = self._connected, self._published
        client.on_message, client.on_unsubscribe = self._received, self._answered
        if self._user:
            client.username_pw_set(self._user, self.broker.password)
        if self.broker.tls:
            client.tls_set_context(self.broker.tls)
        if self._will:
            client.will_set(*self._will)
        limits = Properties(PacketTypes.CONNECT)
        limits.MaximumPacketSize = MAX_MESSAGE_BYTES  # the broker drops larger ones before they travel
        client.connect(self.broker.host, self.broker.port, KEEP_ALIVE_S, properties=limits)
        if not isinstance(connection := client.socket(), socket.socket):
            raise ConnectionError
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._selector.register(connection, selectors.EVENT_READ)
        self._client, self._tried_s, self._round_trip_s = client, time.monotonic(), 0.0

    def _exchange(self, client: Client, until_s: float) -> None:
        """Paho's own loop uses select(), which fails in a process with as many files open as a large ward."""
        if client.is_connected() and time.monotonic() - self._probed_s >= PROBE_S:
            self._probed_s = time.monotonic()
            _, mid = client.unsubscribe(f"{ROOT}/probe")  # changes nothing, and needs no permission
            if mid:
                self._probes_s[mid] = self._probed_s
        client.loop_write()
        while self._client and (connection := client.socket()):
            decrypted = isinstance(connection, ssl.SSLSocket) and connection.pending()
            if decrypted or self._selector.select(until_s - time.monotonic()):
                client.loop_read()
            if time.monotonic() >= until_s:
                client.loop_misc()
                break
        silent = min(self.quiet_s, time.monotonic() - self._tried_s) > GIVE_UP_S
        if self._client and (silent or not client.socket() or self._stays_late()):
            self.drop()

    def _stays_late(self) -> bool:
        wall_s, lag_s = time.monotonic(), self.lag_s
        if lag_s > LATE_S:
            self._late_since_s = min(self._late_since_s, wall_s)
        elif lag_s < PROMPT_S:
            self._late_since_s = math.inf
        return wall_s - self._late_since_s > (REMAKE_S if self._was_prompt else REMAKE_SLOW_S)

    def drop(self, refusal: str | None = None) -> None:
        client, self._client = self._client, None
        for key in list((self._selector.get_map() or {}).values()):
            self._selector.unregister(key.fileobj)
        if client and (connection := client.socket()):
            connection.close()
        self._failure, self.refused = refusal or self._unreachable, bool(refusal)
        self._stated_mid, self._probes_s = None, {}
        self._late_since_s, self._was_prompt = math.inf, False
        self._next_try_s = time.monotonic() + (RETRY_REFUSED_S if refusal else RETRY_S)

    def _connected(self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, more: Any) -> None:
        if str(reason) in _WRONG_LOGIN:
            who = f"the password of user {self._user}" if self._user else "a visitor with no password"
            self.drop(f"the broker at {self.broker} refused {who}: check {PASSWORD_VARIABLE}")
        elif reason.is_failure:
            self.drop(f"the broker at {self.broker} refused the connection: {str(reason).lower()}")
        else:
            self._heard_s = self.connected_s = time.monotonic()
            self._round_trip_s = self._heard_s - self._tried_s
            self._stays_late()  # so that a slow link is not taken for sound meanwhile
            self._failure, self.refused = None, False
            self._on_connect()

    def _published(self, client: Client, userdata: Any, mid: int, reason: ReasonCode, more: Any) -> None:
        if mid == self._stated_mid:
            who = f"user {self._user}" if self._user else "a visitor"
            denial = f"the broker at {self.broker} does not let {who} publish this bed"
            self._denial = denial if reason.is_failure else None

    def _received(self, client: Client, userdata: Any, message: MQTTMessage) -> None:
        self._heard_s = time.monotonic()
        if self._on_message:
            self._on_message(message)

    def _answered(self, client: Client, userdata: object, mid: int, *_: object) -> None:
        self._heard_s = time.monotonic()
        self._round_trip_s = self._heard_s - self._probes_s.pop(mid, self._heard_s)
        self._was_prompt |= self._round_trip_s < PROMPT_S
