"""A study's inputs as a journal's record holds them, and back."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from ..._declarations.inputs import parse_input
from ..._declarations.reading import Declarations, read_declarations
from ..._declarations.spaces import declarations_of, declared_space
from ..._declarations.summaries import marginal_of
from ..._runtime.spelling import listed
from ..._runtime.warning import quietly
from ..._spaces.hosts.from_openturns import is_openturns_distribution, to_sample
from ..._spaces.pools import drawn_space
from ..._spaces.space import Space
from ..changes import changed_ties, probe_points
from .chaospy_text import read_chaospy, write_chaospy
from .pool import find_pool
from .record import Record

INPUT_KEYS = "declarations", "openturns", "chaospy", "sample"  # Those of a record.
_PICKLED = "pyInstance"  # OpenTURNS keeps a Python object as a pickle, which loading would run.
_LONGEST_XML = 2**20
_LARGEST_POOL = 2**16  # Values.
_PROBES = [0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999]


def _spec(marginal: Any, write: Callable[[float], str] = repr) -> str:
    kind = ot.Distribution(marginal).getImplementation().getClassName()
    return f"{kind}({', '.join(map(write, marginal.getParameter()))})"


def _as_declarations(distribution: ot.Distribution) -> dict[str, list[str]] | None:
    """Return the options of the command that give the very same distribution, if there are any."""
    names, pairs = list(distribution.getDescription()), []
    inputs = [f"{name}={_spec(distribution.getMarginal(j))}" for j, name in enumerate(names)]
    for j, text in enumerate(inputs):
        if (again := parse_input(text)).name != names[j] or names.count(again.name) > 1:
            return None
        # OpenTURNS' own test of equality fails for some equal distributions.
        pair = again.distribution, distribution.getMarginal(j)
        one, other = (np.ravel(marginal.computeQuantile(_PROBES)) for marginal in pair)
        if not np.allclose(one, other, rtol=1e-12, atol=0):
            return None
    if not distribution.hasIndependentCopula():
        copula = distribution.getCopula()
        if copula.getImplementation().getClassName() != "NormalCopula" or "," in "".join(names):
            return None
        ranks = copula.getSpearmanCorrelation()
        tied = [(i, j) for j in range(len(names)) for i in range(j) if ranks[i, j]]
        if any(distribution.getMarginal(j).isDiscrete() for pair in tied for j in pair):
            return None
        pairs = [f"{names[i]},{names[j]}={ranks[i, j]!r}" for i, j in tied]
    return {"input": inputs, "correlation": pairs, "constraint": []}


def _is_plain(xml: str) -> bool:
    return not any(word in xml for word in (_PICKLED, "<!ENTITY", "&#"))


def _as_xml(distribution: ot.Distribution) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        study = ot.Study(str(path := Path(folder, "inputs.xml")))
        study.add("inputs", distribution)
        study.save()
        text = path.read_text("utf-8")
    return text if len(text) < _LONGEST_XML and _is_plain(text) else None


def _from_xml(text: str) -> ot.Distribution:
    if not _is_plain(text):
        raise ValueError("The journal's distribution holds code. Give the distribution yourself.")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "inputs.xml")).write_text(text, "utf-8")
        study, distribution = ot.Study(str(path)), ot.Distribution()
        study.load()
        study.fillObject("inputs", distribution)
    return distribution


def describe_inputs(domain: Any, latin: str) -> dict[str, Any]:
    """Return the entries of a record that tell a study's inputs, as far as they can be told."""
    if isinstance(domain, Space):
        return {"declarations": domain.declarations} if domain.declarations else {}
    entries: dict[str, Any] = {"latin": latin}
    if isinstance(domain, ot.Sample):
        pool = {"names": [*domain.getDescription()], "points": np.array(domain).tolist()}
        return entries | {"sample": pool} if np.size(domain) <= _LARGEST_POOL else {}
    if not is_openturns_distribution(domain):
        text = write_chaospy(domain)
        return entries | {"chaospy": text} if text else {}
    distribution = ot.Distribution(domain)
    if "Python" in (text := repr(distribution.getImplementation())) or len(text) > _LONGEST_XML:
        return {}
    with quietly(), suppress(ValueError, RuntimeError, TypeError):
        entries["declarations"] = _as_declarations(distribution)
    with suppress(OSError, RuntimeError, TypeError):
        entries["openturns"] = _as_xml(distribution)
    return entries


class Region:
    """Inputs that no library holds, as a domain that pickles by its declarations or its points."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.options = options

    def __reduce__(self) -> tuple[Any, ...]:
        return Region, (self.options,)

    @cached_property
    def space(self) -> Space:
        """The points that stand for it. They are only a sample, and estimates allow for that."""
        if "points" in self.options:
            return drawn_space(**self.options)
        return declared_space(read_declarations(None, None, **self.options))


Region.__module__, Region.__qualname__ = "ot_elhs", "StoredResult._Region"


def recall_inputs(data: dict[str, Any], journal: Path) -> Declarations | None:
    """Return what a record remembers of its inputs, if it does."""
    texts, domain = dict(data.get("declarations") or {}), None
    if data.get("openturns"):
        domain = _from_xml(data["openturns"])
    elif data.get("chaospy"):
        domain = read_chaospy(data["chaospy"])
    elif sample := data.get("sample"):
        domain = to_sample(np.transpose(sample["points"]), sample["names"])
    if not texts and domain is None:
        return None
    path, weights = texts.pop("pool", None), texts.pop("weights", None)
    digest = texts.pop("pool_digest", None)
    pool = find_pool(journal, path, digest) if path else None
    found = read_declarations(None, None, **texts) if texts else declarations_of(domain)
    latin = data.get("latin", "marginals")
    return replace(found, pool=pool, weights=weights, domain=domain, latin=latin)


def domain_of(declared: Declarations, space: Space) -> Any:
    """Return a declared space as a distribution that Python can be given, and can pickle."""
    if declared.domain is not None:
        return declared.domain
    if declared.is_region and space.declarations and not declared.pool:
        return Region(space.declarations)
    if space.pool is not None and not space.is_pool_drawn:
        return to_sample(space.pool, space.names)
    if space.pool is not None or any(each.is_foreign for each in declared.inputs):
        points = probe_points(space, _LARGEST_POOL) if space.pool is None else space.pool
        return Region({"points": points, "names": space.names, "ties": space.ties})
    distribution = ot.JointDistribution([*map(marginal_of, declared.inputs)])
    if space.copula is not None:
        matrix = np.eye(space.dimension)
        matrix[np.ix_(space.copula.variables, space.copula.variables)] = space.copula.correlations
        distribution.setCopula(ot.NormalCopula(ot.CorrelationMatrix(matrix)))
    distribution.setDescription(list(space.names))
    return distribution


def _describe_copula(domain: Any) -> str:
    return (
        _spec(domain.getCopula(), "{:.3g}".format) if hasattr(domain, "getCopula") else repr(domain)
    )


def refuse_new_ties(journal: Path, entries: dict[str, Any]) -> None:
    """Refuse to go on under other ties than a journal's runs were drawn with.

    Its column ``check`` tells of other marginals. A pool may have grown.
    """
    if not journal.is_file() or journal.read_bytes().count(b"\n") < 2:
        return
    data = Record.read(journal).data
    if all(data.get(key) == entry for key, entry in entries.items()):
        return
    with quietly():
        old, new = recall_inputs(data, journal), recall_inputs(entries, journal)
    if old is None or new is None or old.pool or new.pool or "sample" in data | entries:
        return
    with quietly():
        before, now = declared_space(old), declared_space(new)
    if before.names == now.names and (changes := changed_ties(before, now)):
        ties = [f"{a},{b}={r}" for a, b, r in old.correlations] + [x.text for x in old.constraints]
        told = listed(ties) or ("none" if before.copula is None else _describe_copula(old.domain))
        raise ValueError(
            f"{journal} cannot go on with {' and '.join(changes)}: its runs are a sample under the "
            f"earlier ties of the inputs ({told}). Declare those, or use another journal."
        )
