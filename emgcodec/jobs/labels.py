"""Infers what a channel holds from its name, its unit and the type that its file states."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

from emgcodec.formats.common.base import ChannelInfo


class Kind(Enum):
    """What a channel is said to be, from the strongest sign of EMG to none."""

    EMG = auto()
    MUSCLE = auto()  # named after one
    UNKNOWN = auto()
    OTHER = auto()


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({'|'.join(alternatives.split())})(?![a-z])")


_CODES = _words(
    "trig(ger)?s? trg markers? events? status sync ttl annotations? (foot)?switch(es)? digital "
    "labels? flags?"
)
_CODE_NAME = re.compile(
    r"(class|gesture|(re)?stim(ulus)?|sti|(re)?repetition|code)s?"
    r"[ _]?(index|number|no|id|code|channel|#)?|sti ?\d+"
)
_BOOKKEEPING = _words("counters? time(stamp)?s? clock battery decomposition unused no[nt].?emg")
_COUNTER_NAME = re.compile(
    r"(sample|frame|packet|n?seq(uence)?|index|idx)s?[ _]?(index|number|no|id|count|#)?"
)
_OTHER_SIGNALS = _words(
    "s?eeg ieeg ecog meg lfp ecg ekg [hv]?eog egg eda gsr ppg bvp pleth abp spo f?nirs resp[a-z]* "
    "flow pressure temp(erature)? heart forces? force(plate|platform)s? grf fsr torques? moments? "
    "load(cell)? strain dynamometer [fm][xyz] cop acc[xyz]? accel[a-z]* gyr[a-z]* mag[xyz]? "
    "magnet[a-z]* imu xyz angles? gonio[a-z]* inclin[a-z]* glove position velocity displacement "
    "orientation quat[a-z]* pitch roll yaw mocap kinematics? gaze pupil audio sound mic(rophone)? "
    "photo(diode|cell) lux impedance mmg"
)
_OTHER_UNITS = re.compile(
    r"(k?n([ .*·-]?[mc]?m)?|k?gf?|mg|lb[fs]?|[mc]?m|deg(rees?)?|rad(ians?)?|°|dps|rpm|w|newtons?"
    r"|(milli|centi)?met(er|re)s?|(deg|°) ?[cf]|mmhg|cmh2o|k?pa|psi|m?l|br?pm|hz|[muμ]?s"
    r"|sec(onds?)?|.*siemens?|k?ohms?|[uμm]t|boolean)([/*·].*)?|%.*"
)
# A micro sign is often garbled into one or two other characters.
_EMG_UNITS = re.compile(
    r"(.{0,2}|micro|milli|nano) ?v(olts?)?|.*(count|adc|adu|lsb|bit|raw|digit|arb|norm|unit).*"
    r"|a\.? ?u\.?|n[./ ]?[au]\.?|none|unknown|[\W\d]*"
)
_EMG = re.compile(r"(?<![a-z])(hd|hds|s|i)?emg|electromyo")
_MUSCLES = _words(
    "bicep[a-z]* tricep[a-z]* delt(oid[a-z]*)? trap(ezius)? pect[a-z]* lat(issimus)?.dorsi "
    "brachi[a-z]* flexor extensor pronator supinator [a-z]*ductor interosse[a-z]* thenar vastus "
    "rectus glut[a-z]* semi(tend|memb)[a-z]* hamstrings? quadriceps sartorius gracilis "
    "gastroc[a-z]* soleus tib(ialis)? perone[a-z]* fibularis erector multifidus obliqu[a-z]* "
    "serratus teres [a-z]*spinatus masseter temporalis frontalis zygomatic[a-z]* corrugator "
    "orbicularis sternocleido[a-z]* diaphragm submental[a-z]* chin "
    "quads? calf femor[a-z]* vasto recto forearm gmed gmax "
    "ta rf vl vm bf gm gl sol tfl fdi apb fcr ecr"
)
_SCALP_SITE = re.compile(r"(Fp|FP|AF|F[CT]?|CP?|TP?|PO?|O)(\d\d?|[zZ])(-.*)?")
_SCALP_ONLY_SITE = re.compile(r"(Fp[12]|[CP]z|Oz)(-.*)?", re.IGNORECASE)
_ARRAY_NAME = re.compile(r"samples|frames|time.?series", re.IGNORECASE)
_GENERIC_NAME = _words("ch(an(nel)?)? in(put)? analog(ue)? aux[a-z]* a[di]c? voltage signal")
_ECG_LEAD = re.compile(r"(ML)?III?|aV[RLF]|AV[RLF]|MCL\d")


def kinds_of(channels: Sequence[ChannelInfo]) -> list[Kind]:
    """Return each channel's kind.

    A grid may have electrodes called C3 or F4 too, so such names count as EEG only beside a
    muscle's name or a site that no grid has.
    """
    kinds = list(map(_kind_of, channels))
    if Kind.MUSCLE in kinds or any(_SCALP_ONLY_SITE.fullmatch(c.name) for c in channels):
        for index, channel in enumerate(channels):
            if kinds[index] is Kind.UNKNOWN and _SCALP_SITE.fullmatch(channel.name):
                kinds[index] = Kind.OTHER
    return kinds


def is_generic(channel: ChannelInfo) -> bool:
    """Return whether the name only tells a socket, as "CH4 Input" or "A3" does."""
    return not re.search(r"[^\W\d_]{2}", _GENERIC_NAME.sub("", _plain(channel.name)))


def without_unknown_unit(channel: ChannelInfo) -> ChannelInfo:
    """Return the channel with no unit, unless its unit is known to be another signal's."""
    return channel if _OTHER_UNITS.fullmatch(_unit_of(channel)) else replace(channel, unit="")


def names_codes(channel: ChannelInfo) -> bool:
    """Return whether the file says that this channel holds triggers, a status or labels."""
    texts = map(_plain, [channel.name, *_stated(channel)])
    return any(map(_is_code_name, texts)) or channel.unit.strip().lower() == "boolean"


def _kind_of(channel: ChannelInfo) -> Kind:
    """Weigh all that is stated. Anything that says "not EMG" outweighs whatever says "EMG"."""
    kinds = set(map(_kind_of_text, _stated(channel)))
    # A name may start with a path, whose groups say less than the channel's own type does.
    name = re.sub(r"^[^(\[]*/", "", channel.name) if Kind.EMG in kinds else channel.name
    kinds.add(_kind_of_text(name))
    unit = _unit_of(channel)
    if Kind.OTHER in kinds or _OTHER_UNITS.fullmatch(unit):
        return Kind.OTHER
    kind = next(kind for kind in Kind if kind in kinds)
    return Kind.OTHER if kind is Kind.UNKNOWN and not _EMG_UNITS.fullmatch(unit) else kind


def _unit_of(channel: ChannelInfo) -> str:
    return unicodedata.normalize("NFKC", channel.unit).strip().lower()


def _stated(channel: ChannelInfo) -> list[str]:
    """Return the statements about a channel's type, less the usual names for a whole array."""
    parts = (part.strip() for part in channel.stated_type.split(";"))
    return [part for part in parts if not _ARRAY_NAME.fullmatch(part)]


def _kind_of_text(text: str) -> Kind:
    words = _plain(text)
    if _is_code_name(words) or _BOOKKEEPING.search(words) or _COUNTER_NAME.fullmatch(words):
        return Kind.OTHER
    if _OTHER_SIGNALS.search(words) or _ECG_LEAD.fullmatch(text):
        return Kind.OTHER
    if _EMG.search(words) or "EMG" in text:
        return Kind.EMG
    return Kind.MUSCLE if _MUSCLES.search(words) else Kind.UNKNOWN


def _is_code_name(words: str) -> bool:
    return bool(_CODES.search(words) or _CODE_NAME.fullmatch(words))


def _plain(text: str) -> str:
    """Return lower-case words, also from names such as LeftBiceps and rawEMG."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower().strip()
