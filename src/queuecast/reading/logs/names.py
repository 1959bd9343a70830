"""What a column's name suggests about its role in a log. The values have the last word."""

import re
from functools import lru_cache

from queuecast.reading.tables.names import HANDLING_PARTS, unit_in_name, words
from queuecast.units import UNITS

USUAL, LIKELY, POSSIBLE = 3.0, 2.0, 1.0  # how strongly a name suggests a role
_RANK_STEP = 0.004  # between neighbours in a list of usual names

_QUEUE = r"\bq\b|queue|wait|\bline\b|antri"
_SERVICE = r"serv|\bsvc\b|\bsrv\b|treat|consult|process|exec|\brun|talk|handl|exam|layan"
_BEGINS = r"start|\bbeg[ia]n|\bent(?:ry|er)|\bjoin|\bin\b|mulai|inici"
_ENDS = r"\bend(?:s|ed|ing)?\b|finish|exit|complet|\bstop|\bout\b|\bdone\b|selesai"
_HOLD, _WRAP = (rf"\b(?:{HANDLING_PARTS[part]})\b" for part in ("hold", "wrap"))

# Patterns for whole names as `core` leaves them, the likeliest first.
_USUAL = {
    "arrival": r"arriv(als?|e[ds]?|ée) arr queue(entry|enter|join|start) (enter|join)(ed)?queue queued "
    r"enqueued? waitstart check(ed)?in entry enter(ed)? join(ed)? creat(ed|ion) open(ed)? "
    r"submi(t|tted|ssion) received issued offered regist(ered|ration) in",
    "start": r"service(start|begin)(s|ed)? (start|begin)(ed)?service start(s|ed|ing)? beg[ia]nn?s? "
    r"answer(ed)? called seen served pickedup assigned connected waitend début in[ií]cio mulai",
    "end": r"service(end|finish|complet|stop)(s|e|ed|ion)? endservice end(s|e|ed)? finish(ed)? "
    r"complet(e|ed|ion) done depart(ure|ed)? dep exit(ed)? leave left resolved closed? stop check(ed)?out "
    r"discharged? out fi[nm] salida selesai",
    "left": r"abandon(ed|ment)? reneged? gaveup queueexit leftqueue h[au]ngup exit(ed)? depart(ure|ed) "
    r"leave left",
    "wait": r"wait(ing|ed)?(duration)? queuewait (wait)?inqueue queu(e|eing|ing)(duration)? delay wartezeit",
    "duration": r"(in)?service(duration|length)? durationservice handl(e|ing) processing talk(duration)? "
    r"run elapsed execution duration length dauer",
    "stay": r"(total)?(in)?system stay lengthstay los sojourn turnaround total",
    "wrap": r"wrapup afterwork",
    "hold": r"onhold",
    "date": r"day datum fecha tanggal",
    "outcome": r"outcome recordtype disposition result status state abandoned",
    "agent": r"agent server operator teller clerk cashier doctor physician provider (org)?resource "
    r"(handled|served|answered)by employee staff worker technician counter till window desk booth",
    "case": r"caseconcept case",
    "station": r"concept station activity step task stage node",
}


def _both(first: str, second: str) -> str:
    return rf"^(?=.*(?:{first}))(?=.*(?:{second}))"


# Parts of longer names, searched in the name's words. The first pattern that matches counts.
_PARTS = {
    "arrival": [
        (_both(_QUEUE, _BEGINS), USUAL - 0.2),
        (r"arriv|\barr\b|submi|creat|check(?:ed)? ?in|enqueu|datang|llegad|chegad|ankunft", LIKELY + 0.5),
        (r"\bopen|receiv|regist|request|\bissued|report|logged|order|\bent(?:ry|er)|\bjoin", LIKELY),
        (r"eligible|placed|\bin\b", POSSIBLE),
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
        (rf"{_ENDS}|depart|discharg|resol|solved|\bclos|check ?out|\bleav|hang ?up|disconn", LIKELY),
    ],
    "left": [(r"abandon|reneg|gave up|h[au]ng ?up", LIKELY), (_both(_QUEUE, r"exit|\bleft|\bleav"), LIKELY)],
    "wait": [
        (r"idle", 0.0),
        (r"wait|delay|in queue|speed of answer|unggu|espera|attente|attesa|warte|wacht", LIKELY),
        (r"queue|\bq\b|\bring|\bto answer", POSSIBLE),
    ],
    "duration": [
        (rf"{_QUEUE}|{_HOLD}|{_WRAP}|server|idle|\bring|cpu", 0.0),
        (rf"{_SERVICE}|billsec|\baht\b", LIKELY),
        (r"\bdur[aeé]|elapsed|dauer", POSSIBLE),
    ],
    "stay": [(r"in system|length of stay|\blos\b|sojourn|turnaround", LIKELY)],
    "wrap": [(_WRAP, LIKELY)],
    "hold": [(_HOLD, LIKELY)],
    "date": [(r"date|\bday\b", POSSIBLE)],
    "outcome": [(r"outcome|status|disposition|result", LIKELY)],
    "class": [(r"priori|triage|acuity|urgen|severity|\bclass\b|\btier\b", LIKELY)],
}
# Times that were planned, and times that are about something else than the visit.
_NO_EVENT = re.compile(
    r"schedul|\bdue\b|expect|estimat|planned|predict|limit|deadline|target|\bsla\b|birth|\bdob\b|updat|modif|"
    r"inter ?arriv|between|\biat\b|\brandom|appointment|\bappt\b|\brate\b|\b(?:id|by|count|number)$"
)
_TIME = re.compile(
    r"time|\bdur[aeé]|elapsed|secs?\b|zeit|dauer|t[i]?emp[os]|tijd|waktu|\blama\b|speed of answer"
)
_FILLER_WORDS = (
    "time times at ts timestamp stamp date datetime dt utc local of the t customer patient call job ticket"
)
_FILLERS = frozenset(_FILLER_WORDS.split()) | UNITS.keys() - {"day"}
_IDENTIFIER = re.compile(r"(?<=.)(id|name|no|number|code)$")


def says(name: str, pattern: str | re.Pattern[str]) -> bool:
    """Whether the pattern occurs in the name's words, which are in lower case with one space between."""
    return bool(re.search(pattern, " ".join(words(name))))


def telling_words(name: str) -> list[str]:
    """The words of a name without its fillers and unit."""
    return [word for word in words(re.sub(r"[(\[].*", "", name)) if word not in _FILLERS]


def core(name: str) -> str:
    """The telling words as one: "Service Start Time (s)" gives "servicestart"."""
    joined = re.sub(r"(datetime|timestamp|time|date|(?<=ed)at)$", "", "".join(telling_words(name)))
    return joined or ("day" if "date" in words(name) else "")


@lru_cache(maxsize=4096)
def suggests(name: str, role: str) -> float:
    """From 0 to `USUAL`: how strongly the name suggests the role."""
    key = _IDENTIFIER.sub("", core(name)) if role in ("agent", "case", "station") else core(name)
    for rank, usual in enumerate(_USUAL.get(role, "").split()):
        if re.fullmatch(usual, key):
            return USUAL - _RANK_STEP * rank
    if is_no_event(name):
        return 0.0
    spelled = " ".join(words(name) if role in ("date", "stay", "wait") else telling_words(name))
    for part, score in _PARTS.get(role, ()):
        if re.search(part, spelled) or re.search(part, key):
            return score
    return 0.0


def is_usual(name: str, role: str) -> bool:
    """Whether the whole name, and not just a part, is one of those that the role usually has."""
    return suggests(name, role) > USUAL - 0.2


def is_no_event(name: str) -> bool:
    return says(name, _NO_EVENT)


def names_a_time(name: str) -> bool:
    """Whether the name says that the column measures time, as "Service (min)" does and "Service fee" not."""
    return (says(name, _TIME) or unit_in_name(name) is not None) and not says(name, r"\bper\b")


def names_the_queue(name: str) -> bool:
    return says(name, _QUEUE)


def names_service(name: str) -> bool:
    return says(name, _SERVICE)
