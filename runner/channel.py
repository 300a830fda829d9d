"""The connection between a supervisor and one of its processes. protocol.py says what is sent."""

import pickle
import socket
import struct
from collections.abc import Sequence
from typing import Any

_LENGTH = struct.Struct("<Q")
"""What comes before each message: the number of its bytes."""
_READ_BYTES = 2**16
_MAX_DESCRIPTORS = 4


class Channel:
    """Pickled messages over a Unix socket."""

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self._descriptors: list[int] = []
        self._buffer = bytearray()

    def send(self, message: Any, descriptors: Sequence[int] = ()) -> None:
        """Send a message, and with it copies of open file descriptors."""
        content = pickle.dumps(message, 5)
        content = _LENGTH.pack(len(content)) + content
        sent = socket.send_fds(self.socket, [content], descriptors) if descriptors else 0
        self.socket.sendall(content[sent:])

    def receive(self) -> list[Any]:
        """Wait for more bytes, and return the messages that are now whole. EOFError at the end."""
        data, descriptors, *_ = socket.recv_fds(self.socket, _READ_BYTES, _MAX_DESCRIPTORS)
        if not data:
            raise EOFError
        self._descriptors += descriptors
        buffer, messages, start = self._buffer, [], 0
        buffer += data
        while start + _LENGTH.size <= len(buffer):
            end = start + _LENGTH.size + _LENGTH.unpack_from(buffer, start)[0]
            if end > len(buffer):
                break
            messages.append(pickle.loads(buffer[start + _LENGTH.size : end]))
            start = end
        del buffer[:start]
        return messages

    def take_descriptors(self) -> list[int]:
        """Return the file descriptors that have come with messages. The caller must close them."""
        taken, self._descriptors = self._descriptors, []
        return taken
