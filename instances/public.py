"""The public instance sets: who made them, where a copy is, and how to fetch it."""

import hashlib
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from psumaa import InputError
from psumaa.atomic import make_folder, write_atomically

_CHECKSUMS = Path(__file__).parent / "public-checksums.txt"


@dataclass(frozen=True)
class PublicSet:
    name: str
    authors: str
    licence: str
    repository: str
    commit: str

    def checksums(self) -> dict[str, str]:
        """Each file's `checksum`, by its name."""
        rows = (line.split() for line in _CHECKSUMS.read_text("ascii").splitlines())
        return {file: digest for name, file, digest in rows if name == self.name}


_UFOP = "https://github.com/brunopego/PSUMAA", "31b0261"
_CICIRELLO = "https://github.com/cicirello/scheduling-benchmarks", "e7b6158"
_BEASLEY = "MIT, (c) 2010 J. E. Beasley"
SETS = {
    public.name: public
    for public in (
        PublicSet("gomes-jr", "Gomes Jr., Carvalho, Munhoz and Souza, 2007", "none stated", *_UFOP),
        PublicSet("gomes-jr-solutions", "not stated", "none stated", *_UFOP),
        PublicSet(
            "course", "course material of the Universidade Federal de Ouro Preto", "none stated", *_UFOP
        ),
        PublicSet("wtsds", "V. A. Cicirello, 2003", "MIT", *_CICIRELLO),
        PublicSet("orlib-wt", "Crauwels, Potts and Van Wassenhove, 1998; OR-Library", _BEASLEY, *_CICIRELLO),
        PublicSet("orlib-sch", "Biskup and Feldmann, 1998; OR-Library", _BEASLEY, *_CICIRELLO),
        PublicSet(
            "geiger",
            "M. J. Geiger, 2010",
            "none stated",
            "https://github.com/release-project/benchmarks",
            "55f042d",
        ),
        PublicSet(
            "tsptw",
            "Ascheuer; Dumas et al.; Gendreau et al.; Langevin et al.; Potvin and Bengio; "
            "collected by López-Ibáñez and Blum",
            "see the authors",
            "https://github.com/augustindelecluse/tsptw-init",
            "feb4ce0",
        ),
        PublicSet(
            "airland",
            "Beasley, Krishnamoorthy, Sharaiha and Abramson, 2000; OR-Library",
            "OR-Library's",
            "https://github.com/brunomfernandes45/aircraft-landings-scheduling",
            "21adc80",
        ),
        PublicSet(
            "sop", "Escudero; Ascheuer; TSPLIB", "TSPLIB's", "https://github.com/xgillard/ddo", "3b39798"
        ),
        PublicSet(
            "oas",
            "Cesaret, Oğuz and Salman, 2012",
            "see the authors",
            "https://github.com/Sasanm88/OAS",
            "795533c",
        ),
    )
}


def checksum(content: bytes) -> str:
    """The first 96 bits of SHA-256, without carriage returns, which git may add or drop."""
    return hashlib.sha256(content.replace(b"\r", b"")).hexdigest()[:24]


def fetch(public: PublicSet, folder: Path, repository: str | None = None) -> int:
    """Put a set's files into `folder`, all or none, and return their number. Those already there stay.

    Files are found by their checksums, wherever they lie in the repository.
    """
    wanted = public.checksums()
    try:
        missing = {name: digest for name, digest in wanted.items() if not _is_there(folder / name, digest)}
        if missing:
            make_folder(next(each for each in (folder, *folder.parents) if os.path.lexists(each)))
            source = repository or public.repository
            found = _files_at(source, public.commit, set(missing.values()))
            if absent := [name for name, digest in missing.items() if digest not in found]:
                raise InputError(
                    f"{source} at {public.commit}: {len(absent)} of the {len(wanted)} files of {public.name} "
                    f"are missing or changed, such as {absent[0]}; nothing was written"
                )
            make_folder(folder)
            for name, digest in missing.items():
                write_atomically(folder / name, found[digest])
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}; give another folder") from None
    return len(wanted)


def _is_there(path: Path, digest: str) -> bool:
    if path.exists() and checksum(path.read_bytes()) != digest:
        raise InputError(f"{path} exists, and is not the published file; move it, or give another folder")
    return path.exists()


def _files_at(repository: str, commit: str, digests: set[str]) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as clone:
        _git(f"cannot clone {repository}", "clone", "--quiet", "--no-checkout", "--", repository, clone)
        _git(f"{repository} has no commit {commit}", "-C", clone, "reset", "--quiet", "--hard", commit, "--")
        files = (path for path in Path(clone).rglob("*") if ".git" not in path.relative_to(clone).parts)
        contents = (path.read_bytes() for path in files if path.is_file() and not path.is_symlink())
        return {digest: content for content in contents if (digest := checksum(content)) in digests}


def _git(failure: str, *arguments: str) -> None:
    # Under a git hook, these name the user's own repository, which must not be reset.
    own = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY")
    environment = {key: value for key, value in os.environ.items() if key not in own}
    try:
        done = subprocess.run(
            ["git", "-c", "core.autocrlf=false", *arguments],
            env=environment | {"GIT_TERMINAL_PROMPT": "0"},
            capture_output=True,
            check=False,
        )
    except FileNotFoundError:
        raise InputError("fetching a set needs git, which is not installed") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0].removeprefix("fatal: ")
        raise InputError(f"{failure} ({said}); check the connection, or name a copy with --from")
