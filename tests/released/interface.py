"""Describes the public interface of whichever queuecast is imported, so that two versions can be compared."""

import contextlib
import inspect
import io
import json
import re
import shlex
from importlib import import_module

import typer

import queuecast as qc
from queuecast.cli.main import COMMANDS, main

EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LAW = "'lognormal(mean=4, scv=1)'"
QUEUE = f"--arrival 'exponential(mean=1)' --service {LAW}"
PATIENCE = "--patience 'exponential(mean=5)'"
# Between them, these print every JSON key. They run in a folder that holds the release's files.
JSON_COMMANDS = (
    f"solve {QUEUE} --servers 5",
    f"solve {QUEUE} --servers 4 {PATIENCE} --customers 20000 --seed 1",
    "solve --batch examples/queues.csv --seed 1",
    "solve --batch examples/queues.csv --seed 1 --out answers.csv",
    f"staff {QUEUE} --target '80% under 1 and mean wait under 2' --seed 1",
    "staff examples/rush.yaml --target '80% under 2' --seed 1",
    "forecast examples/rush.yaml --step 10 --seed 1",
    f"forecast examples/day.csv --service {LAW} --method simulate --replications 500 --seed 1",
    f"optimize {QUEUE} --cost '20 * servers + in_queue' --servers 6:7 --seed 1",
    "analyze examples/help_desk.csv --demand +10% --target '80% under 2 min'",
    "fit-rate examples/waits.csv --service 'lognormal(mean=1.65, scv=1.72)'",
    "service-model fit tickets.csv --arrival opened --end closed --model ns-gamma --effort 0.02 --out fitted",
    "service-model sample service-models/mixture tickets.csv --seed 1 --out drawn.csv",
    "init new",
    "solve --rate 20/h --service 5min --servers 2 --capacity 5 --within 1min",
    "staff --servers 28 --service 330s --target 80/30",
    "solve examples/clinic.yaml --customers 20000 --seed 1",
    "staff desk.yaml --target 'gold: mean wait under 10 s' --seed 1",
    "staff morning.csv --target 80/20 --shrinkage 30% --shifts morning-shifts.csv --seed 1",
    "staff weeks.csv --history --service 'exponential(mean=5)' --target 80/20 --seed 1",
    "analyze examples/clinic_log.csv --where station=doctor --class class --demand +5%",
    "analyze examples/clinic_log.csv --case case --station station --class class",
)


def run(line):
    """What a command prints, once it has succeeded."""
    printed, complaint = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(complaint):
        try:
            main(shlex.split(line, comments=True))
        except SystemExit as stop:
            assert not stop.code, f"queuecast {line}\n{complaint.getvalue()}"
    return printed.getvalue()


def json_keys(line):
    """The JSON type at each dotted path in a command's output. Nulls have no type."""
    found = {}

    def walk(path, value):
        kinds = {bool: "flag", int: "number", float: "number", str: "text", list: "list", dict: "object"}
        found[path] = kinds.get(type(value)) or found.get(path)
        if isinstance(value, dict):
            for key, part in value.items():
                walk(f"{path}.{key}", part)
        elif isinstance(value, list):
            for part in value:
                walk(f"{path}[]", part)

    walk("", json.loads(run(f"{line} --json")))
    return found


def parameters(function):
    """Each parameter's name, with * if it can only be given by keyword and = if it is optional."""
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def calls():
    """The parameters of the public functions, classes and methods."""
    made_by_users = ("Empirical", "Moments", "PhaseType", "Queue", "QueueingNetwork", "Schedule")
    found = {}
    for name in qc.__all__:
        thing = getattr(qc, name)
        if inspect.isfunction(thing) or name in made_by_users:
            found[name] = parameters(thing)
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            for member, method in inspect.getmembers(thing, inspect.isroutine):
                if callable(method) and not member.startswith("_"):
                    found[f"{name}.{member}"] = parameters(method)
    return found


def flags():
    """The flags of each command."""
    found = {}

    def visit(name, command):
        for part, subcommand in getattr(command, "commands", {}).items():
            visit(f"{name} {part}", subcommand)
        words = (word for each in command.params for word in (*each.opts, *each.secondary_opts))
        found[name] = sorted(word for word in words if word.startswith("-"))

    for name in COMMANDS:
        app = command = import_module(f"queuecast.cli.{name.replace('-', '_')}").command
        if not isinstance(command, typer.Typer):
            app = typer.Typer(add_completion=False)
            app.command()(command)
        visit(name, typer.main.get_command(app))
    return found


def configuration_keys():
    """The keys that each part of config.yaml takes, with = after an optional one."""
    from queuecast.study import settings
    from queuecast.study.registry import STUDIES, SYSTEM_TYPES, system_type

    names = ("Config", "Datasets", "Scale", "SystemSettings", "Split", "ModelSettings", "Sweep", "Search")
    parts = {name: getattr(settings, name) for name in names}
    parts |= {f"{name} domain": system_type(name).Domain for name in SYSTEM_TYPES}
    parts |= {f"{name} study": import_module(f"queuecast.study.{name}.settings").Settings for name in STUDIES}
    return {
        name: [f"*{key}" + "=" * (not field.is_required()) for key, field in part.model_fields.items()]
        for name, part in parts.items()
    }


def examples(root):
    """For each page of a manual, its Python blocks and its command lines, in order."""
    found = {}
    for page in [root / "README.md", *sorted(root.glob("docs/**/*.md"))]:
        for language, code in EXAMPLE.findall(page.read_text("utf-8")):
            lines = re.findall(r"^\$ queuecast (.*)$", code.replace("\\\n", " "), re.MULTILINE)
            steps = [["python", code]] if language == "python" else [["command", line] for line in lines]
            found.setdefault(page.relative_to(root).as_posix(), []).extend(steps)
    return found


def not_yet_run(steps, covered):
    """The steps of a page that are not among the `covered`, after any earlier ones that they may need."""
    new = [place for place, step in enumerate(steps) if step not in covered]
    return [
        [language, code]
        for place, (language, code) in enumerate(steps[: max(new, default=-1) + 1])
        if place in new or language == "python" or "--out" in code or "--save" in code
    ]


def run_examples(steps):
    namespace = {}
    for language, code in steps:
        if language == "python":
            exec(code, namespace)
        else:
            run(code)
