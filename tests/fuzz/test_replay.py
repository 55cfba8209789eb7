"""Inputs that once broke a target. This needs no fuzzer."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import EmgCodecError
from tests.container import claims
from tests.fuzz import labs, stored

TARGETS = stored.TARGETS | {
    name: partial(target, encode_always=True) for name, target in labs.TARGETS.items()
}
INPUTS = sorted(Path(__file__).with_name("inputs").glob("*/*"))


@pytest.mark.parametrize("path", INPUTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_input_gives_a_result_or_our_error(path, tmp_path):
    with suppress(EmgCodecError):
        TARGETS[path.parent.name](path.read_bytes(), tmp_path)


def test_the_inputs_are_there():
    assert len(INPUTS) >= 8


def test_a_target_gets_behind_the_checksums():
    kind, body, _ = claims.flat()
    file = stored.container_of(claims.header(claims.run()) + stored.MARK + kind + body)
    assert np.all(emgcodec.decode(file) == 7)
