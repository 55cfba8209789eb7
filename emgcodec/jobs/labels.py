"""Infers what a channel holds from its name and its unit."""

import re
import unicodedata
from enum import Enum, auto

from emgcodec.formats.common.base import ChannelInfo


class Kind(Enum):
    EMG = auto()
    MUSCLE = auto()  # named after one
    UNKNOWN = auto()
    OTHER = auto()


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({'|'.join(alternatives.split())})(?![a-z])")


_BOOKKEEPING = _words(
    "trig(ger)?s? markers? events? status sync ttl counters? time(stamp)?s? clock annotations? "
    "battery switch footswitch digital decomposition"
)
_BOOKKEEPING_NAME = re.compile(
    r"(sample|frame|packet|n?seq(uence)?|index|idx|label|class|(re)?stim(ulus)?)s?"
    r"[ _]?(index|number|no|id|count|#)?"
)
_OTHER_SIGNALS = _words(
    "eeg ecg ekg [hv]?eog eda gsr ppg pleth abp spo resp[a-z]* flow pressure temp(erature)? heart "
    "forces? torque moments? load dynamometer [fm][xyz] cop acc[xyz]? accel[a-z]* gyr[a-z]* "
    "mag[xyz]? magnet[a-z]* imu angles? gonio[a-z]* position velocity displacement orientation "
    "quat[a-z]* pitch roll yaw impedance mmg"
)
_OTHER_UNITS = re.compile(
    r"k?n([ .*-]?[mc]?m)?|k?gf?|mg|lbf?|[mc]?m(/s.{0,2})?|(deg(rees?)?|rad|°)(/s(ec)?.{0,2})?|dps"
    r"|(deg|°) ?[cf]|mmhg|cmh2o|k?pa|m?l(/.*)?|bpm|hz|[muμ]?s|.*siemens?|k?ohms?|[uμm]t|%|boolean"
)
_EMG = re.compile(r"(?<![a-z])(hd|hds|s|i)?emg|electromyo")
_MUSCLES = _words(
    "bicep[a-z]* tricep[a-z]* delt(oid[a-z]*)? trap(ezius)? pect[a-z]* lat(issimus)?.dorsi "
    "brachi[a-z]* flexor extensor pronator supinator [a-z]*ductor interosse[a-z]* thenar vastus "
    "rectus glut[a-z]* semi(tend|memb)[a-z]* hamstrings? quadriceps sartorius gracilis "
    "gastroc[a-z]* soleus tib(ialis)? perone[a-z]* fibularis erector multifidus obliqu[a-z]* "
    "serratus teres [a-z]*spinatus masseter temporalis frontalis zygomatic[a-z]* corrugator "
    "orbicularis sternocleido[a-z]* diaphragm submental[a-z]* chin "
    "ta rf vl vm bf gm gl sol tfl fdi apb fcr ecr"
)
_SCALP_SITE = re.compile(r"(Fp|FP|AF|F[CT]?|CP?|TP?|PO?|O)(\d\d?|[zZ])(-.*)?")


def is_scalp_site(name: str) -> bool:
    """Return whether this is an EEG electrode's name. A grid may use some of those too."""
    return bool(_SCALP_SITE.fullmatch(name))


def kind_of(channel: ChannelInfo) -> Kind:
    kinds = {_kind_of_text(channel.name), _kind_of_text(channel.stated_type)}
    unit = unicodedata.normalize("NFKC", channel.unit).strip().lower()
    if Kind.OTHER in kinds or _OTHER_UNITS.fullmatch(unit):
        return Kind.OTHER
    return next(kind for kind in Kind if kind in kinds)


def _kind_of_text(text: str) -> Kind:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)  # LeftBiceps, rawEMG
    name = spaced.lower().strip()
    if _BOOKKEEPING.search(name) or _BOOKKEEPING_NAME.fullmatch(name):
        return Kind.OTHER
    if _OTHER_SIGNALS.search(name):
        return Kind.OTHER
    if _EMG.search(name) or "EMG" in text:
        return Kind.EMG
    return Kind.MUSCLE if _MUSCLES.search(name) else Kind.UNKNOWN
