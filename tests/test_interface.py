"""The interface is the one that released.json pins, by public path alone.

The file has sections of names, and each name has a list of facts. A pinned fact is supported for
ever. `python -m tests.test_interface` adds the new ones, and never removes any.
"""

import dataclasses
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from importlib.metadata import EntryPoint
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

import emgcodec
from emgcodec.cli import main

ROOT = Path(emgcodec.__file__).parents[1]
PINNED = Path(__file__).with_name("released.json")

# A module's public names are in its `__all__`, unless they are listed here.
MODULES = {
    "emgcodec": None,
    "emgcodec.acelp": None,
    "emgcodec.analysis": None,
    "emgcodec.analysis.screening": None,
    "emgcodec.bench": None,
    "emgcodec.errors": ["CorruptDataError", "EmgCodecError", "InputError", "UnsupportedError"],
    "emgcodec.integrations.zarr2": ["EmgCompressor"],
    "emgcodec.integrations.zarr3": ["EmgSerializer"],
    "emgcodec.metrics": None,
    "emgcodec.simulate": None,
    "emgcodec.transport": None,
}
PROTOCOLS = {"__enter__", "__exit__", "__getitem__", "__iter__", "__len__"}
DEVELOPERS_EXTRAS = {"benchmark", "fuzz", "lint", "test"}
C_RECORDS = {"emg_acelp_frame", "emg_acelp_parameters", "emg_block", "emg_live_settings"}

# These run in order, in one folder. A line that starts with "!" must fail.
JSON_LINES = [
    "simulate -o a.edf --duration 4 --mvc 0,0,60,0,0,60,0,0 --noise 5",
    "encode a.edf -m prd:5",
    "encode a.edf -m lossless -o exact.emgc",
    "!encode absent.edf",
    "!encode a.edf broken.emgc absent.edf -o many/ --jobs 1",
    "decode a.edf.emgc -o back.edf",
    "decode exact.emgc -o part.csv --stop 1",
    "decode broken.emgc -o saved.npy --salvage",
    "!verify exact.emgc broken.emgc",
    "info a.edf",
    "info a.edf.emgc",
    "compare a.edf a.edf.emgc --onsets",
    "compare grid.npz grid.npz --motor-units",
    "analyze a.edf",
    "analyze a.edf --summary",
    "analyze a.edf --intervals 0-1,1-2,2-3",
    "analyze a.edf --contractions",
    "analyze a.edf --lp",
    "analyze a.edf --lp --spectra --stop 1",
    "analyze a.edf --phase early=0-2 --phase late=2-4",
    "analyze a.edf --spectrogram",
    "analyze a.edf --spectrogram --spectra --stop 1",
    "bench a.edf -m lossless,prd:5 --peers xz --codec failing.py --tolerance rms=50 --onsets",
    "screen labels.csv --frame-length 256",
]


def public_names(path):
    module = import_module(path)
    return {name: getattr(module, name) for name in MODULES[path] or module.__all__}


def parameters(function):
    """Each one's place, name and default. A place of * is by keyword only, and / by place only."""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(listed):
        kinds = {p.KEYWORD_ONLY: "*", p.POSITIONAL_ONLY: f"{place}/", p.VAR_KEYWORD: "**"}
        yield f"{kinds.get(p.kind, place)} {p.replace(annotation=p.empty)}"


def results(function):
    """The public classes that it is declared to return, alone or in a container."""
    words = re.findall(r"\w+(?![\w.])", str(inspect.signature(function).return_annotation))
    paths = [path for path in MODULES if "integrations" not in path]
    classes = {n for path in paths for n, v in public_names(path).items() if inspect.isclass(v)}
    return [f"returns {word}" for word in words if word in classes]


def is_ours(cls):
    return cls.__module__.partition(".")[0] == "emgcodec"


def describe_class(name, cls, instance):
    """A field, a property and an instance's attribute are all the same to a caller."""
    errors = {error: n for n, error in public_names("emgcodec.errors").items()}
    foreign = {base for own in cls.__mro__ if is_ours(own) for base in own.__bases__}
    bases = {errors[base] for base in cls.__mro__[1:] if base in errors}
    bases |= {base.__name__ for base in foreign if not is_ours(base)} - {"object", "Generic"}
    facts = [] if issubclass(cls, Exception) else list(parameters(cls))
    facts += [f"is {base}" for base in sorted(bases)]
    members = {member for own in cls.__mro__ if is_ours(own) for member in vars(own)}
    members |= {*getattr(cls, "__dataclass_fields__", ()), *getattr(instance, "__dict__", ())}
    methods = {}
    for member in sorted(m for m in members if m in PROTOCOLS or not m.startswith("_")):
        facts.append(f"has {member}")
        if member not in PROTOCOLS and inspect.isroutine(method := getattr(cls, member, None)):
            methods[f"{name}.{member}"] = ["callable", *parameters(method), *results(method)]
    if issubclass(cls, Mapping) and instance is not None:
        facts += [f"key {key}" for key in instance]
    return {name: facts, **methods}


def instances(path):
    """An example of each class whose attributes show only on an instance."""
    x = np.arange(640, dtype=np.int16) % 50
    if path == "emgcodec":
        with emgcodec.Writer("a.emgc", 1000) as writer:
            writer.write(x)
        encoder = emgcodec.StreamEncoder(1000, 1)
        decoder = emgcodec.StreamDecoder(encoder.header)
        decoder.push(encoder.push(x)[2])
        with emgcodec.Reader("a.emgc") as reader:
            return [writer, reader, encoder, decoder]
    if path == "emgcodec.metrics":
        return [emgcodec.metrics.Distortion(1), emgcodec.metrics.compare(x, x, 1000)]
    if path == "emgcodec.integrations.zarr2":
        return [import_module(path).EmgCompressor(1000)]
    if path == "emgcodec.transport":
        with (
            emgcodec.transport.Receiver("inbox", port=0) as receiver,
            emgcodec.transport.Sender(receiver.url, 1000, 1) as sender,
        ):
            sender.write(x)
        return [receiver, sender]
    return []


def describe_module(path):
    if "zarr" in path:
        pytest.importorskip("zarr", minversion="3" if "zarr3" in path else "2")
    found, examples = {}, {type(each): each for each in instances(path)}
    for name, public in public_names(path).items():
        if inspect.isclass(public):
            found |= describe_class(name, public, examples.get(public))
        elif callable(public):
            found[name] = ["callable", *parameters(public), *results(public)]
        else:
            found[name] = ["module" if inspect.ismodule(public) else type(public).__name__]
    if decoder := examples.get(emgcodec.StreamDecoder):
        # Its class has no public name, so only its fields are pinned.
        fields = dataclasses.fields(decoder.doubts[0])
        found["StreamDecoder.doubts[]"] = [f"has {field.name}" for field in fields]
    return found


def describe_entry_points():
    tomllib = pytest.importorskip("tomllib")
    pytest.importorskip("zarr", minversion="3")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    paths = {id(v): f"{path}.{n}" for path in MODULES for n, v in public_names(path).items()}
    paths[id(main)] = "the command"
    found = {"extras": sorted(set(project["optional-dependencies"]) - DEVELOPERS_EXTRAS)}
    for group, points in {"console_scripts": project["scripts"], **project["entry-points"]}.items():
        loaded = {name: EntryPoint(name, value, group).load() for name, value in points.items()}
        found[group] = [f"{name} = {paths.get(id(each))}" for name, each in loaded.items()]
    return found


def describe_parameter(parameter):
    info = parameter.to_info_dict()
    kind, default = info["type"], info["default"]
    facts = ["flag" if info.get("is_flag") else kind["name"].removesuffix(" range")]
    facts += [f"choice {choice}" for choice in kind.get("choices", ())]
    facts += ["required" if parameter.required else "optional"]
    facts += ["repeats"] if parameter.multiple or parameter.nargs == -1 else []
    # Releases of click differ in how they say that there is no default.
    is_given = isinstance(default, str | int | float | tuple | Path) and default is not False
    return [*facts, f"default {default}" if is_given else "no default"]


def describe_commands():
    found, context = {}, click.Context(main, **main.context_settings)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    for name, command in {"emgcodec": main, **commands}.items():
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        for place, argument in enumerate(arguments):
            found[f"{name} argument {place}"] = describe_parameter(argument)
        for option in (each for each in command.params if each not in arguments):
            first, *aliases = sorted(option.opts + option.secondary_opts)
            found[f"{name} {first}"] = describe_parameter(option) + [f"or {a}" for a in aliases]
    found["help"] = context.help_option_names
    return found


def collect_keys(found, path, value):
    """Add the keys of each object in `value` to `found`, under the object's path."""
    if isinstance(value, dict):
        found[path] |= set(value)
        for key, each in value.items():
            collect_keys(found, f"{path}.{key}", each)
    elif isinstance(value, list):
        for each in value:
            collect_keys(found, f"{path}[]", each)


def run_json(line):
    arguments = [*line.removeprefix("!").split(), "--json"]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == line.startswith("!"), f"{line}: {result.output}"
    return json.loads(result.stdout)


def describe_json():
    pytest.importorskip("sklearn")
    noise = np.random.default_rng(0).normal(0, 100, (70_000, 4))
    data = emgcodec.encode(noise[:, 0].astype(np.int16), 1000, "lossless")
    Path("broken.emgc").write_bytes(data[:1000] + bytes(8) + data[1008:])
    # A low rate keeps the decomposition quick.
    np.savez("grid.npz", samples=noise[:2000].reshape(500, 16), fs=250)
    Path("failing.py").write_text("def encode(x, fs): 1 / 0\ndef decode(data): 1 / 0\n")
    for number in range(4):
        np.savez(f"r{number}.npz", samples=noise[:2048, number], fs=4096, unit="uV")
    rows = "".join(f"r{n}.npz,{('ALS', 'normal')[n % 2]},s{n}\n" for n in range(4))
    Path("labels.csv").write_text(f"file,label,subject\n{rows}")
    found = defaultdict(set)
    for line in JSON_LINES:
        collect_keys(found, f"{line} $", run_json(line))
    return {path: sorted(keys) for path, keys in found.items()}


def describe_live_json():
    np.savez("one.npz", samples=np.arange(320, dtype=np.int16), fs=1000)
    np.savez("two.npz", samples=np.ones((320, 2), np.int16), fs=1000)
    line = "-m emgcodec receive inbox --port 0 --count 1 --max-channels 1 --json --stdout json"
    found, pipes = defaultdict(set), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, *line.split()], env=environment, **pipes) as receiver:
        try:
            listening = json.loads(receiver.stderr.readline())
            rest = f"{listening['url']} -m lossless --pace max"
            collect_keys(found, "!send $", run_json(f"!send two.npz {rest}"))
            collect_keys(found, "send $", run_json(f"send one.npz {rest}"))
            samples, events = receiver.communicate(timeout=60)
        finally:
            receiver.kill()
    for event in [listening, *map(json.loads, events.splitlines())]:
        collect_keys(found, f"receive, {event['event']} $", event)
    collect_keys(found, "receive --stdout json $", json.loads(samples.splitlines()[0]))
    return {path: sorted(keys) for path, keys in found.items()}


def describe_header():
    """Parameters' names, and the fields of the states, are free to change."""
    text = (ROOT / "csrc/include/emgcodec.h").read_text(encoding="utf-8")
    text, found = re.sub(r"/\*.*?\*/|//[^\n]*|\\\n", " ", text, flags=re.DOTALL), {}
    for name, body in re.findall(r"^#define (EMG_\w+)(.*)$", text, re.MULTILINE):
        found[name] = [" ".join(body.split())]
    text = " ".join(re.sub(r"^#.*$", "", text, flags=re.MULTILINE).split())
    for body, name in re.findall(r"enum \w* ?\{(.*?)\} ?(\w*);", text):
        start, offset = "0", 0
        for constant, value in re.findall(r"(\w+)(?: = ([^,]+))?", body):
            start, offset = (value.strip(), 0) if value else (start, offset)
            found[constant] = [str(offset) if start == "0" else start + " + 1" * offset]
            offset += 1
            if name:
                found.setdefault(name, []).append(f"has {constant}")
    for body, name in re.findall(r"typedef struct \w* ?\{((?:[^{}]|\{[^{}]*\})*)\} (\w+);", text):
        fields = body.split(";")[:-1] if name in C_RECORDS else []
        found[name] = ["struct", *(f"{n} {field.strip()}" for n, field in enumerate(fields))]
    for result, name, listed in re.findall(r"(\w[\w *]*?) ?\b(emg_\w+)\(([^()]*)\);", text):
        types = [re.sub(r"(?<=[ *])\w+(?=\[|$)", "", p.strip()).strip() for p in listed.split(",")]
        found[name] = [f"{result} ({', '.join(types)})"]
    return found


SECTIONS = {
    **{path: partial(describe_module, path) for path in MODULES},
    "entry points": describe_entry_points,
    "commands": describe_commands,
    "json": describe_json,
    "live json": describe_live_json,
    "emgcodec.h": describe_header,
}


def describe(section):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("EMGCODEC_TOKEN", raising=False)
        return SECTIONS[section]()


def beyond(these, those):
    """The facts of `these` that `those` lacks."""
    pairs = ((name, fact) for name, facts in these.items() for fact in facts)
    return [f"{name}: {fact}" for name, fact in pairs if fact not in those.get(name, [])]


def pinned():
    return json.loads(PINNED.read_text(encoding="utf-8"))


@pytest.mark.parametrize("section", list({**SECTIONS, **pinned()}))
def test_the_interface_is_the_pinned_one(section):
    found, promised = describe(section), pinned().get(section, {})
    lost, new = beyond(promised, found), beyond(found, promised)
    assert not lost, "\n".join(["These are released, and must stay:", *lost])
    assert not new, "\n".join(["Make these private, or run python -m tests.test_interface:", *new])


def test_a_bare_import_reaches_the_errors_and_the_version():
    code = "import emgcodec; emgcodec.errors.InputError, emgcodec.__version__"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def pin_additions():
    sections = pinned()
    for section in SECTIONS:
        for name, facts in describe(section).items():
            known = sections.setdefault(section, {}).setdefault(name, [])
            known += [fact for fact in facts if fact not in known]
    blocks = []
    for section, names in sections.items():
        rows = ",\n".join(f"    {json.dumps(n)}: {json.dumps(names[n])}" for n in sorted(names))
        blocks.append(f'  "{section}": {{\n{rows}\n  }}')
    PINNED.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    pin_additions()
