"""Gene sets from files of any supported format, or from a dict, as one checked collection."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pcmscreen.errors import InputError, Note, ScreenWarning
from pcmscreen.inputs import limits
from pcmscreen.inputs.set_formats import WEIGHT, Entry, parse_gmt, parse_gmx
from pcmscreen.inputs.set_tables import is_table, parse_table
from pcmscreen.inputs.text import read_text
from pcmscreen.wording import count, listing, quoted

_PathLike = str | os.PathLike[str]
_ROLE = "gene-set file"
_NO_GENE = frozenset({"", "NA", "NaN", "#N/A", "<NA>"})
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mrz|Okt|Dez)"
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}(?:[-. /]\d+)?|{_MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d.*"
    r"|\d\d?[/.]\d\d?[/.]\d{2,4}|\d\.\d+E\+\d\d",
    re.IGNORECASE,
)


@dataclass
class Collection:
    """Gene sets by name, each without repeats, and the remarks on reading them."""

    origin: str
    sets: dict[str, Entry] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def add(self, entry: Entry) -> None:
        """Add a set. A name may recur only with the same genes."""
        genes = [gene for gene in dict.fromkeys(entry.genes) if gene not in _NO_GENE]
        new = Entry(entry.name, genes, entry.place, entry.description)
        old = self.sets.setdefault(entry.name, new)
        if old is not new and set(old.genes) != set(genes):
            raise InputError(
                f"Two different gene sets are called {quoted([entry.name])}: at {old.place}, and "
                f"at {entry.place}. Rename or remove one of them."
            )
        limits.check_set_count(len(self.sets), self.origin)

    def genes(self) -> list[str]:
        """Return every listed gene once."""
        return list(dict.fromkeys(gene for entry in self.sets.values() for gene in entry.genes))


def read_gene_sets(paths: _PathLike | Iterable[_PathLike]) -> dict[str, list[str]]:
    """Return the genes of each set in one file or several: GMT, GMX or a table, gzipped or not."""
    collection = collect_files([paths] if isinstance(paths, str | os.PathLike) else paths)
    for note in collection.notes + spreadsheet_warning(collection.genes(), collection.origin):
        if note.level == "warning":
            warnings.warn(note.text, ScreenWarning, stacklevel=2)
    return {name: entry.genes for name, entry in collection.sets.items()}


def collect_files(paths: Iterable[_PathLike]) -> Collection:
    """Read and merge gene-set files."""
    files = list(dict.fromkeys(Path(path).expanduser() for path in paths))
    collection = Collection(listing((path.name for path in files), 3))
    for path in files:
        entries = _parse(read_text(path, _ROLE, collection.notes), path, collection.notes)
        weighted = [entry for entry in entries if "," in "".join(entry.genes)]
        if any(WEIGHT.search(gene) for entry in weighted for gene in entry.genes):
            text = f"The weights in {path.name}, as in 'A,1.0', are ignored."
            collection.notes.append(Note(text))
        for entry in weighted:
            entry.genes[:] = [WEIGHT.sub("", gene).strip() for gene in entry.genes]
        for entry in entries:
            collection.add(entry)
    return collection


def collect_dict(gene_sets: Mapping[str, Iterable[str]]) -> Collection:
    """Check gene sets that were given from Python."""
    collection = Collection("the gene sets")
    for name, genes in gene_sets.items():
        if isinstance(genes, str | bytes) or not isinstance(genes, Iterable):
            raise InputError(f"The gene set {name!r} must be a list of genes, not {genes!r:.60}.")
        if not str(name).strip():
            raise InputError("A gene set has an empty name. Give it one.")
        texts = [str(g).strip() for g in genes if g is not None and (str(g) != "nan" or g == g)]
        collection.add(Entry(str(name).strip(), texts, f"the key {name!r}"))
    if not collection.sets:
        raise InputError("`gene_sets` is empty. Give at least one set.")
    return collection


def count_gene_sets(path: Path) -> int:
    """Return the number of sets in a file, or a little more, as quickly as its format allows."""
    text = read_text(path, _ROLE, [])
    if _suffix(path) != ".gmt" or not text.strip():
        return len(_parse(text, path, []))
    return _count_lines(text, path)


def spreadsheet_warning(genes: Iterable[str], where: str) -> list[Note]:
    """Return a warning if some of the names are dates, as a spreadsheet makes of SEPT2."""
    dates = [g for g in genes if _DATE.fullmatch(g) and not (g[0].isalpha() and g.isupper())]
    text = (
        f"A spreadsheet seems to have changed {count(len(dates), 'gene symbol')} in {where} into "
        f"dates or numbers: {quoted(dates)}. No guess is made at what they were. "
        "Restore the symbols, and keep them as text."
    )
    return [Note(text, "warning")] if dates else []


def _suffix(path: Path) -> str:
    """Return the suffix that tells the format; Windows may have added .txt to it."""
    return Path(path.name.lower().removesuffix(".gz").removesuffix(".txt")).suffix


def _count_lines(text: str, path: Path) -> int:
    lines = re.finditer(r"\S.*", text)
    n_lines = sum(1 for _ in zip(range(limits.MAX_SETS + 1), lines, strict=False))
    limits.check_set_count(n_lines, str(path))
    return n_lines


def _parse(text: str, path: Path, notes: list[Note]) -> list[Entry]:
    if not text.strip():
        raise InputError(f"The {_ROLE} {path} is empty.")
    text, suffix = unicodedata.normalize("NFC", text), _suffix(path)
    if suffix == ".gmx":
        entries = list(parse_gmx(text, path))
    elif suffix == ".gmt" or (suffix != ".csv" and _looks_like_gmt(text)):
        _count_lines(text, path)
        entries = list(parse_gmt(text, path))
    else:
        entries = parse_table(text, path, notes)
    if not any(entry.genes for entry in entries):
        raise InputError(
            f"{path} lists no genes. In GMT and GMX a set has a name, a description and then its "
            "genes; a table of set and gene is named .tsv or .csv."
        )
    return entries


def _looks_like_gmt(text: str) -> bool:
    """Enrichr's libraries are GMT files called .txt. Their second cells tell them from GMX."""
    rows = [line.rstrip().split("\t") for line in text[: 2**18].split("\n")[:50]]
    rows = [cells for cells in rows if len(cells) > 2]
    described = all(re.search(r"^(na|NA|)$|[ :/]", cells[1].strip()) for cells in rows)
    return bool(rows) and described and not is_table(text)
