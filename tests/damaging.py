"""Ways in which a file gets damaged. As a program: damaging.py FILE FIRST_SEED COUNT reads that many damaged copies."""

import collections
import faulthandler
import functools
import json
import random
import resource
import sys
import warnings
from pathlib import Path

import numpy as np

import postproc
from pgb.bulk.grains import grains_of
from pgb.case import sources
from pgb.errors import InputError
from pgb.files import format
from pgb.files.loading import Saved
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import make_plan

KINDS = ("bit", "bytes", "zeros", "ones", "noise", "moved", "cut")


def damaged(content, chance):
    """Other bytes than these, as bad memory, a bad disk or a broken copy would leave them."""
    while True:
        changed, kind = bytearray(content), chance.choice(KINDS)
        # Half of the time near the start, where a small file keeps its structure and its text.
        start = chance.randrange(min(len(content), chance.choice([8192, len(content)])))
        span = slice(start, min(start + chance.choice([8, 64, 512, 4096]), len(content)))
        length = span.stop - span.start
        if kind == "bit":
            changed[start] ^= 1 << chance.randrange(8)
        elif kind == "bytes":
            for _ in range(8):
                changed[chance.randrange(len(content))] = chance.randrange(256)
        elif kind == "cut":
            del changed[start:]
        else:
            source = chance.randrange(len(content) - length + 1)
            fills = {"zeros": bytes(length), "ones": b"\xff" * length, "moved": content[source : source + length]}
            changed[span] = fills.get(kind) or chance.randbytes(length)
        if changed != content:
            return bytes(changed)


def contents(path):
    """All that pgb reads from a file, in a form that can be compared."""

    def plain(value):
        if isinstance(value, np.ndarray):
            return value.shape, value.tobytes()
        if hasattr(value, "__dataclass_fields__"):
            value = vars(value)
        return {key: plain(part) for key, part in value.items()} if isinstance(value, dict) else value

    header = format.read(path)
    if isinstance(header, format.BulkFile):
        return plain(header)
    return plain(format.verify(path)), plain(format.read_rows(path))


@functools.cache
def _plan(toml):
    case = sources.resolve(sources.from_toml(toml, "the case"))
    return make_plan(case, *grains_of(case, Ranks()), Ranks())


def _resume(path):
    saved = Saved(path, Ranks())
    format.require_resumable(path, saved.header)
    plan = _plan(saved.header.case)
    saved.in_own_cell(plan.bicrystal)
    return saved.as_checkpoint(plan), saved.finishes(saved.case)


def _analyse(path):
    return postproc.load(path, allow_unconverged=True).field(0.0, 1.0)


READERS = (format.read, _resume, _analyse)


def main(source, first, count):
    """Anything but an InputError ends the process, as do a wait of 10 s and a need for 2 GB."""
    whole, copy = Path(source).read_bytes(), Path("damaged.h5")
    truth, outcomes = contents(Path(source)), collections.Counter()
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
    for seed in range(int(first), int(first) + int(count)):
        print(f"seed {seed}", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(10, exit=True)
        copy.write_bytes(damaged(whole, random.Random(seed)))
        try:
            outcomes["whole" if contents(copy) == truth else "misread"] += 1
        except InputError:
            outcomes["refused"] += 1
            continue
        for reader in READERS[1:]:
            try:
                reader(copy)
            except InputError:
                continue
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
