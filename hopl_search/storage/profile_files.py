"""Reading profile files."""

from hopl_search.criteria.profile.profile import Profile
from hopl_search.support.documents import check_seal, parse_document, reading
from hopl_search.support.text import FilePath, read_text


def load_profile(path: FilePath) -> Profile:
    """Open a profile file.

    Parameters
    ----------
    path : path
        A file that `Profile.save` or the `fit` command wrote.

    Returns
    -------
    Profile
    """
    _, document = parse_document(path, read_text(path), Profile.kind)
    with reading(path, remedy="fit again"):
        check_seal(document)
        return Profile.from_json(document)
