"""Live recordings over WebSockets, with nothing lost. docs/transport.md describes them."""

from emgcodec.transport.limits import Limits
from emgcodec.transport.receiver import Receiver
from emgcodec.transport.sender import DeliveryError, Sender
from emgcodec.transport.status import Status, Stream

__all__ = ["DeliveryError", "Limits", "Receiver", "Sender", "Status", "Stream"]
