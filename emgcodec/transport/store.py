"""Keeps a receiver's folder: the journals, the partial files and the finished files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from emgcodec.errors import CorruptDataError, InputError
from emgcodec.live.frames import Packet
from emgcodec.transport import disk
from emgcodec.transport.journal import VERSION, Journal
from emgcodec.transport.protocol import Hello, Refusal
from emgcodec.transport.remux import PacketValidator, remux

FINISHED, PARTIAL = ".emgc", ".partial.emgc"


class Receipt(NamedTuple):
    """The record of a finished recording, for a sender that missed the `finished` message."""

    name: str
    packets: int


@dataclass
class OpenRecording:
    """A recording that can take more packets."""

    hello: Hello
    name: str
    validator: PacketValidator
    journal: Journal | None = None  # None until the first packets are saved

    @property
    def packets(self) -> int:
        """The number of packets that are on disk."""
        return self.journal.count if self.journal else 0


class Store:
    """A folder, locked against other receivers.

    Every method blocks on the disk. Calls may run on several threads, but not for the same key.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._journals = folder, folder / ".journals"
        disk.make_folder(self._journals)
        lock = disk.locked(self._journals / "lock")
        if lock is None:
            raise InputError(f"another receiver is using {folder}")
        self._lock = lock
        for draft in self._journals.glob(disk.DRAFTS):
            draft.unlink()

    def close(self) -> None:
        self._lock.close()

    def unfinished_keys(self) -> list[str]:
        return [path.stem for path in self._journals.glob("*.journal")]

    def open(self, hello: Hello) -> OpenRecording | Receipt:
        """Start or resume a recording, or return its receipt if it is already finished.

        Resuming decodes the journal's last block, to restore the validator's state.
        """
        if receipt := self._receipt(hello.key):
            return receipt
        if not self._path(hello.key).exists():
            return OpenRecording(hello, disk.new_name(), PacketValidator(hello.description))
        journal = Journal.open(self._path(hello.key))
        if journal.description != hello.description:
            raise Refusal("the recording was begun with other settings")
        last_block: list[Packet] = []
        block_packets = hello.description.block_packets
        for packet in journal.scan():
            if packet.sequence % block_packets == 0:
                last_block.clear()
            last_block.append(packet)
        validator = PacketValidator(hello.description, journal.count - len(last_block))
        validator.dtype = journal.dtype
        for packet in last_block:
            validator.decode(packet)
        return OpenRecording(hello, journal.name, validator, journal)

    def append(self, recording: OpenRecording, packets: Sequence[bytes]) -> None:
        """Add packets to the recording's journal, and return once they are on disk."""
        if recording.journal is None:
            hello, dtype = recording.hello, recording.validator.dtype
            assert dtype is not None
            path = self._path(hello.key)
            recording.journal = Journal(path, recording.name, hello.description, dtype)
        recording.journal.append(packets)

    def finish(self, recording: OpenRecording) -> None:
        """Write the finished file, then the receipt, and then remove the journal.

        Each step is on disk before the next begins, so a crash between them loses nothing.
        """
        if recording.journal is None:
            return
        key = recording.hello.key
        journal = Journal.open(self._path(key))
        with disk.published(self.folder / (journal.name + FINISHED), self._journals) as file:
            remux(file, journal.description, journal.dtype, journal.scan())
            if journal.count != recording.packets:
                raise Refusal("the recording's journal was damaged on disk")
        with disk.published(self._path(key, ".done"), self._journals) as file:
            receipt = Receipt(journal.name, journal.count)
            file.write(json.dumps({"version": VERSION, **receipt._asdict()}).encode())
        self._remove_leftovers(key, journal.name)

    def write_partial(self, key: str) -> None:
        """Remux the journal of an unfinished recording into a partial file that can be read."""
        if not self._path(key).exists():
            return
        if receipt := self._receipt(key):
            self._remove_leftovers(key, receipt.name)
            return
        journal = Journal.open(self._path(key))
        with disk.published(self.folder / (journal.name + PARTIAL), self._journals) as file:
            remux(file, journal.description, journal.dtype, journal.scan())

    def _remove_leftovers(self, key: str, name: str) -> None:
        (self.folder / (name + PARTIAL)).unlink(missing_ok=True)
        self._path(key).unlink()

    def _receipt(self, key: str) -> Receipt | None:
        try:
            fields = json.loads(self._path(key, ".done").read_bytes())
            return Receipt(str(fields["name"]), int(fields["packets"]))
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError) as error:
            raise CorruptDataError("the recording's receipt is damaged") from error

    def _path(self, key: str, suffix: str = ".journal") -> Path:
        return self._journals / (key + suffix)
