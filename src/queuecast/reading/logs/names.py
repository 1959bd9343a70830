"""What a column's name suggests about its role."""

import re
from functools import lru_cache

from queuecast.units import UNITS

USUAL, LIKELY, POSSIBLE = 3.0, 2.0, 1.0  # how strongly a name suggests a role
_RANK_STEP = 0.004  # between neighbours in a list of usual names

# Whole names as `core` leaves them, the likeliest first.
_USUAL = {
    "arrival": "arrival arrivals arrived arrive arrives arr queueentry queueenter enterqueue enteredqueue "
    "joinedqueue joinqueue queuejoin queued enqueued enqueue queuestart waitstart checkin checkedin entry "
    "entered enter joined join created creation opened open submitted submit submission received "
    "issued offered registered registration in ankunft ankunftszeit arrivée llegada chegada kedatangan",
    "start": "servicestart startservice servicestarted startedservice servicestarts servicebegin "
    "beginservice servicebegins serstart svcstart start started starts starting begin began begins answered "
    "answer called seen served pickedup assigned connected processingstart waitend beginn début inicio "
    "início mulai",
    "end": "serviceend endservice serviceended serviceends servicefinish servicecomplete servicecompleted "
    "servicecompletion servicestop serend serexit svcend end ended ends finish finished completed completion "
    "complete done departure departed depart dep exit exited leave left resolved closed close stop checkout "
    "checkedout discharge discharged out ende fin fim salida selesai",
    "left": "abandon abandoned abandonment renege reneged gaveup queueexit qexit leftqueue hangup hungup "
    "exit exited departure departed leave left",
    "wait": "wait waiting waited waitduration waitingduration queuewait waitinqueue inqueue queue queueing "
    "queuing queueduration delay wartezeit q",
    "duration": "service serviceduration durationservice inservice servicelength handle handling processing "
    "talk talkduration ser svc serv run elapsed execution duration length dauer",
    "stay": "insystem system stay lengthstay los sojourn turnaround total totalinsystem",
    "date": "day datum fecha tanggal tgl",
    "outcome": "outcome recordtype disposition result status state abandoned",
    "agent": "agent server operator teller clerk cashier doctor physician provider resource orgresource "
    "handledby servedby answeredby employee staff worker technician counter till window desk booth",
}
_USUAL_RANKS = {role: {key: i for i, key in enumerate(keys.split())} for role, keys in _USUAL.items()}

_QUEUE = r"\bq\b|queue|wait|\bline\b|antri"
_SERVICE = r"\bser\b|serv|\bsvc\b|\bsrv\b|treat|consult|process|exec|\brun|talk|handl|exam|layan"
_BEGINS = r"start|\bbeg[ia]n|\bent(?:ry|er)|\bjoin|\bin\b|mulai|inici"
_ENDS = r"\bend(?:s|ed|ing)?\b|finish|exit|complet|\bstop|\bout\b|\bdone\b|selesai"


def _both(first: str, second: str) -> str:
    return rf"^(?=.*(?:{first}))(?=.*(?:{second}))"


# Parts of longer names, searched in the name's words. The first pattern that matches counts.
_PARTS = {
    "arrival": [
        (_both(_QUEUE, _BEGINS), USUAL - 0.2),
        (r"arriv|\barr\b|submi|creat|check(?:ed)? ?in|enqueu|datang|llegad|chegad|ankunft", LIKELY + 0.5),
        (r"\bopen|receiv|regist|request|\bissued|report|logged|\basked|order|\bent(?:ry|er)|\bjoin", LIKELY),
        (r"eligible|triage|placed|\bin\b", POSSIBLE),
    ],
    "start": [
        (_both(_QUEUE, _BEGINS), 0.0),
        (_both(_SERVICE, _BEGINS), USUAL - 0.2),
        (_both(_QUEUE, _ENDS), POSSIBLE),
        (r"start|\bbeg[ia]n|\bseen\b|answer|\bcalled|\bserved|connect|mulai|dilayani", LIKELY),
        (rf"assign|pick(?:ed)? ?up|respon|accept|attend|dispatch|^(?:{_SERVICE})\w*$", POSSIBLE),
    ],
    "end": [
        (_both(_QUEUE, _ENDS), 0.0),
        (_both(_SERVICE, _ENDS), USUAL - 0.2),
        (_both(_SERVICE, r"\bpost\b|\bafter\b"), LIKELY),
        (
            rf"{_ENDS}|depart|discharg|resol|solved|\bclos|check ?out|drop ?off|\bleav|hang ?up|disconn",
            LIKELY,
        ),
    ],
    "left": [(r"abandon|reneg|gave up|h[au]ng ?up", LIKELY), (_both(_QUEUE, r"exit|\bleft|\bleav"), LIKELY)],
    "wait": [
        (r"length|size|number|\bno\b|\bid\b|name|position|count|idle", 0.0),
        (r"wait|delay|in queue|speed of answer|tunggu|espera", LIKELY),
        (r"queue|\bring|\bto answer", POSSIBLE),
    ],
    "duration": [
        (rf"{_QUEUE}|level|type|number|\bno\b|\bid\b|name|rate|count|server|idle|hold|wrap|\bring|cpu", 0.0),
        (rf"{_SERVICE}|billsec|\baht\b", LIKELY),
        (r"duration|elapsed|durasi", POSSIBLE),
    ],
    "stay": [(r"in system|length of stay|\blos\b|sojourn|turnaround", LIKELY)],
    "date": [(r"date|\bday\b", POSSIBLE)],
    "outcome": [(r"outcome|status|disposition|result", LIKELY)],
}
# Times that were planned, and times that are about something else than the visit.
_NO_EVENT = re.compile(
    r"schedul|\bdue\b|expect|estimat|planned|predict|limit|deadline|target|\bsla\b|birth|\bdob\b|updat|modif|"
    r"inter ?arriv|between|\biat\b|\brandom|appointment|\bappt\b|\brate\b|\b(?:id|by|count|number)$"
)
_FILLER_WORDS = (
    "time times at ts timestamp stamp date datetime dt utc local of the t customer patient call job ticket"
)
_FILLERS = frozenset(_FILLER_WORDS.split()) | UNITS.keys() - {"day"}
_IDENTIFIER = re.compile(r"(?<=.)(id|name|no|number|code)$")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _telling_words(name: str) -> list[str]:
    return [word for word in words(re.sub(r"[(\[].*", "", name)) if word not in _FILLERS]


def core(name: str) -> str:
    """A name without its fillers and unit: "Service Start Time (s)" gives "servicestart"."""
    joined = re.sub(r"(datetime|timestamp|time|date|(?<=ed)at)$", "", "".join(_telling_words(name)))
    return joined or ("day" if "date" in words(name) else "")


@lru_cache(maxsize=4096)
def suggests(name: str, role: str) -> float:
    """From 0 to `USUAL`: how strongly the name suggests the role."""
    key = _IDENTIFIER.sub("", core(name)) if role == "agent" else core(name)
    if (rank := _USUAL_RANKS[role].get(key)) is not None:
        return USUAL - _RANK_STEP * rank
    if is_no_event(name):
        return 0.0
    spelled = " ".join(words(name) if role in ("date", "stay", "wait") else _telling_words(name))
    found = (
        score for part, score in _PARTS.get(role, ()) if re.search(part, spelled) or re.search(part, key)
    )
    return next(found, 0.0)


def is_usual(name: str, role: str) -> bool:
    return core(name) in _USUAL_RANKS[role]


def is_no_event(name: str) -> bool:
    return bool(_NO_EVENT.search(" ".join(words(name))))


def names_the_queue(name: str) -> bool:
    return bool(re.search(_QUEUE, " ".join(words(name))))


def names_service(name: str) -> bool:
    return bool(re.search(_SERVICE, " ".join(words(name))))


def unit_in_name(name: str) -> float | None:
    """The seconds in the unit that a name such as "wait (min)" states."""
    spelled = words(name)
    return next((UNITS[word] for word in reversed(spelled[1:] or spelled) if word in UNITS), None)
