"""What travels through the pipes. Both ends are this program, so pickle is safe here."""

import pickle
from dataclasses import dataclass
from typing import Any

HEADER = 8


@dataclass(frozen=True)
class Request:
    number: int
    task: str
    arguments: tuple[Any, ...]
    slot: str


@dataclass(frozen=True)
class Cancel:
    number: int


@dataclass(frozen=True)
class Progress:
    number: int
    share: float


@dataclass(frozen=True)
class Reply:
    number: int
    result: Any = None
    refusal: str = ""
    """The input is at fault, and this says how."""
    fault: str = ""
    """The program is at fault, and this is the traceback."""
    cancelled: bool = False


def pack(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(HEADER) + body


def unpack(buffer: bytearray) -> list[Any]:
    """Take every whole message off the front of the buffer."""
    messages = []
    while len(buffer) >= HEADER and len(buffer) >= (end := HEADER + int.from_bytes(buffer[:HEADER])):
        messages.append(pickle.loads(buffer[HEADER:end]))
        del buffer[:end]
    return messages
