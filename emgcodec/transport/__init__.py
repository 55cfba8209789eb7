"""Sends live recordings over WebSockets without loss. docs/transport.md specifies the protocol.

A `Sender` codes samples into packets and keeps them in its spool, from which the uplink sends them
until they are acknowledged. In a `Receiver`, the listener accepts a link and the service finds its
recording. A session then validates each packet, appends it to a journal on disk and gives its
samples to the dispatcher. At the end the store remuxes the journal into a .emgc file.
"""

from emgcodec.transport.protocol import Limits
from emgcodec.transport.receiver import Receiver
from emgcodec.transport.sender import DeliveryError, Sender
from emgcodec.transport.status import Status, Stream

__all__ = ["DeliveryError", "Limits", "Receiver", "Sender", "Status", "Stream"]
