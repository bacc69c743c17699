"""Files that lie beside digital nets and are none, so that a refusal can name them."""

from hopl_search.storage.formats.interface import NPY_MARK, Format

INTEGER_LATTICE = Format(
    "LDData's '# lattice', an ordinary (integer) lattice",
    lambda file: file.has_keyword("lattice"),
)
BUILDERS_INTEGER_LATTICE = Format(
    "an ordinary (integer) lattice from LatNet Builder",
    lambda file: "parameters for a lattice rule" in file.head,
)
RANDOMISATION = Format(
    "a shift or a scramble in LDData's '# shiftmod1', '# dshift', '# nuscramble' or "
    "'# lmscramble' format",
    lambda file: file.has_keyword("shiftmod1", "dshift", "nuscramble", "lmscramble"),
)
NUMPY_ARRAY = Format("a single NumPy array", lambda file: file.data.startswith(NPY_MARK))
