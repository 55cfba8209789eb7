"""Make the fixtures that the manifest lacks, and record what they decode to."""

import json
from itertools import chain

from tools.freeze import arrays, crafted, dictated, live, refused, shaped, sources
from tools.freeze.common import from_tests


def main() -> None:
    check, outcomes = from_tests("frozen.check"), from_tests("frozen.outcomes")
    entries = check.manifest()
    modules = (arrays, crafted, dictated, live, refused, shaped, sources)
    for name, make, error in chain.from_iterable(module.fixtures() for module in modules):
        if name in entries:
            continue
        path, data = check.FOLDER / name, make()
        path.parent.mkdir(exist_ok=True)
        with path.open("xb") as file:
            file.write(data)
        gives = outcomes.outcome(path)
        if gives.get("error") != (error and error.__name__):
            path.unlink()
            raise SystemExit(f"{name} gives {gives}, which is not what it was made for")
        entries[name] = {"file": outcomes.sha256(data), "gives": gives}
        lines = (f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
        (check.FOLDER / "manifest.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
        print(f"added {name}, {len(data)} bytes")


main()
