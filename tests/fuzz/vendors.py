"""Small valid inputs for the targets of vendors' formats and Parquet, as (target, input)."""

import pyarrow as pa
import pyarrow.parquet as pq

from tests.formats import vendor_files
from tests.fuzz.stored import MARK

X = vendor_files.X[:40]


def seeds(folder):
    for orientation in ("MULTIPLEXED", "VECTORIZED"):
        header = vendor_files.write_brainvision(folder / "x.vhdr", X, orientation=orientation)
        text = header.read_bytes().replace(b"x.eeg", b"r.dat")
        yield "vhdr", text + MARK + X.tobytes()
        yield "vhdr", text.replace(b"=BINARY", b"=ASCII") + MARK + b"1 2 3\n4 5 6\n7 8 9\n"
    yield "poly5", vendor_files.write_poly5(folder / "x.poly5", X, 16).read_bytes()
    for mode in ("w", "w:gz"):
        yield "otb+", vendor_files.write_otb(folder / "x.otb+", X, mode).read_bytes()[:4096]
    yield "otb-members", vendor_files.otb_description() + MARK + X.tobytes()
    for version in (5, 6, 9):
        path = vendor_files.write_smr(folder / "x.smr", vendor_files.X[:300], version)
        yield "smr", path.read_bytes()
    yield "rhd", vendor_files.write_intan(folder / "x.rhd", vendor_files.X[:128]).read_bytes()
    path = vendor_files.write_continuous(folder / "x.continuous", vendor_files.X[:1024])
    yield "continuous", path.read_bytes()
    table = pa.table({"time": [n / 1000 for n in range(40)], "EMG": X[:, 0], "note": ["a"] * 40})
    for compression in ("none", "snappy"):
        pq.write_table(table, folder / "x.parquet", compression=compression)
        yield "parquet", (folder / "x.parquet").read_bytes()
