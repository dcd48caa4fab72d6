"""One connection to a broker. All reliance on aiomqtt's and paho's private parts is here."""

import asyncio
import logging
import math
import socket
import ssl
import time
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import aiomqtt
from paho.mqtt.client import MQTTMessage

from alarms.messages import TOPIC_ROOT
from alarms.settings import Address

ANSWER_S = 2.5
_CONNECT_S = 6.0
_QUIET_S = 1.0
_KEEPALIVE_S = 10
_BAD_LOGIN = (134, 135)  # reason codes: bad user name or password, not authorized

# The links report each fault once; the libraries would do so on every attempt.
_library_log = logging.Logger("aiomqtt", logging.CRITICAL)

Receive = Callable[[str, bytes, bool], None]
"""Called with the topic, the payload and whether the broker had retained the message."""


class RefusedError(aiomqtt.MqttError):
    """The broker is there but will not serve us, until someone changes a setting."""


class Connection(aiomqtt.Client):
    """aiomqtt's client with a heartbeat, a way to hang up on a dead link, and no inbox."""

    def __init__(
        self,
        address: Address,
        login: tuple[str | None, str | None],
        tls_context: ssl.SSLContext | None,
        identifier: str,
        will: aiomqtt.Will | None,
        receive: Receive,
    ) -> None:
        super().__init__(
            address.host,
            address.port,
            username=login[0],
            password=login[1],
            tls_context=tls_context,
            identifier=identifier,
            will=will,
            keepalive=_KEEPALIVE_S,
            logger=_library_log,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            timeout=math.inf,  # its own time-outs can swallow a cancellation on Python 3.11
        )
        self._tls = address.tls
        self._receive = receive
        self._heard_at = time.monotonic()
        self._hung_up = False

    async def open(self, topics: Iterable[tuple[str, int]]) -> None:
        """Connect, and subscribe to these topics at these levels of service."""
        try:
            async with asyncio.timeout(_CONNECT_S):
                await self.__aenter__()
                granted = await self.subscribe(list(topics))
        except aiomqtt.MqttError as error:
            cause = error.__context__
            if isinstance(error, aiomqtt.MqttCodeError) and error.rc in _BAD_LOGIN:
                raise RefusedError("the login was refused: check username and password") from None
            if isinstance(cause, ssl.SSLCertVerificationError):
                reason = cause.verify_message.rstrip(".")
                raise RefusedError(
                    f"its certificate is not trusted ({reason}): check ca_file and the host name"
                ) from None
            if isinstance(cause, ssl.SSLError) and "ALERT" in str(cause.reason):
                raise RefusedError(f"TLS failed ({cause.reason}): check cert_file") from None
            raise
        if any(code not in (0, 1) for code in granted):
            raise RefusedError("a subscription was refused: check this user's rights")

    def post(self, messages: Iterable[tuple[str, bytes, bool]]) -> None:
        """Write topics, payloads and retain flags to the socket now, at QoS 0.

        What the socket will not take is queued without limit: `ping` now and then to bound it.
        """
        client = self._client
        # Without these callbacks paho writes at once, and skips building their costly arguments.
        client.on_publish = client.on_socket_register_write = None
        try:
            for topic, payload, retain in messages:
                if code := client.publish(topic, payload, 0, retain).rc:
                    raise aiomqtt.MqttCodeError(code, "Could not publish message")
        finally:
            client.on_publish = self._on_publish
            client.on_socket_register_write = self._on_socket_register_write
        if client.want_write() and client.socket():
            self._on_socket_register_write(client, None, client.socket())

    async def send(self, messages: Iterable[tuple[str, bytes, bool]]) -> None:
        """Publish the same at QoS 1, in order, and wait for the broker to acknowledge them."""
        async with asyncio.timeout(ANSWER_S), asyncio.TaskGroup() as sending:
            for topic, payload, retain in messages:
                sending.create_task(self.publish(topic, payload, 1, retain))

    async def ping(self) -> None:
        """Make a round trip. Unsubscribing needs no rights and troubles no other client."""
        async with asyncio.timeout(ANSWER_S):
            await self.unsubscribe(f"{TOPIC_ROOT}/ping")

    async def watch(self) -> NoReturn:
        """Raise as soon as the connection is closed, or the broker has stopped answering."""
        while not self._disconnected.done():
            await asyncio.wait([self._disconnected], timeout=_QUIET_S / 2)
            if time.monotonic() - self._heard_at > _QUIET_S and not self._disconnected.done():
                await self.ping()
                self._heard_at = time.monotonic()
        raise aiomqtt.MqttError("the connection was closed")

    async def leave(self) -> None:
        """Disconnect in the way that withdraws the last will."""
        async with asyncio.timeout(ANSWER_S):
            await self.__aexit__(None, None, None)

    def hang_up(self) -> None:
        """Close the socket now, in whatever state the connection is."""
        self._hung_up = True
        self._client._sock_close()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # or asyncio logs it as never retrieved

    def _client_connect(self) -> None:
        # This runs on a thread, which a time-out cannot stop.
        super()._client_connect()
        if self._hung_up:
            self._loop.call_soon_threadsafe(self.hang_up)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        # aiomqtt would go on to watch a descriptor that was closed, or written to, meanwhile.
        def write() -> None:
            if sock.fileno() >= 0:
                client.loop_write()
            if sock.fileno() >= 0 and client.want_write():
                self._loop.add_writer(sock.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(write)

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self._heard_at = time.monotonic()
        self._loop.call_soon(self._receive, message.topic, bytes(message.payload), message.retain)

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        if self._connected.cancelled():
            return
        if self._connected.done():
            super()._on_disconnect(*arguments, **keywords)
        elif self._tls:  # under TLS 1.3, a client's certificate is judged after the handshake
            self._connected.set_exception(
                RefusedError("it wants a client certificate that it trusts: check cert_file")
            )
        else:
            self._connected.set_exception(aiomqtt.MqttError("it hung up: does it want mqtts://?"))
