"""Closed and mixed product-form networks (Baskett, Chandy, Muntz and Palacios, 1975), by convolution.

Let x = a + Σ D_r z_r at a station, where a is the load that open classes offer it, and D_r the work that a
member of closed class r brings it in one round. With c servers, the station has the generating function

    h(x) = Σ_{j<c} x^j / j! + b(x), where b(x) = x^c / (c! (1 − x/c)) holds the states with all servers busy.

The normalising constant G(n) is the coefficient of z^n in the product over all stations (Buzen, 1973), and
class r makes G(N − e_r) / G(N) rounds in a unit of time. An arrival sees the network as it would be without
that customer (the arrival theorem), and its wait is its mean service time times E[max(J − c + 1, 0)] / c, if
it finds J present. That holds for a line with exponential service, and for processor sharing with any law.

This gives the figures of mean value analysis. But that finds the chance of an empty station as 1 less the
others, which fails with many servers. Here no term is negative, and all are held as logarithms.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special

Series = np.ndarray  # the logarithms of a power series' coefficients, with an axis for each closed class
_CALL_COST = 150  # of an operation on an array, in terms


class Centre(NamedTuple):
    """A station with limited `servers`: its `open_load` a, and the `demands` D of the closed classes."""

    servers: int
    open_load: float
    demands: np.ndarray


class ProductForm(NamedTuple):
    """The `rounds` of each closed class in a unit of time, and two arrays with a column for each centre.

    Their rows are for each closed class and then for all open ones: the share who find `all_busy`, and the
    mean wait in mean service times, `delay`.
    """

    rounds: np.ndarray
    all_busy: np.ndarray
    delay: np.ndarray


def work(populations: Sequence[int], centres: Sequence[Centre]) -> float:
    """About how many terms `solve_product_form` adds up."""
    terms, longest = math.prod(float(size + 1) for size in populations), max(populations) + 1
    multiplying = sum(centre.servers for centre in centres) * (terms + _CALL_COST)
    dividing = len(centres) * terms * (1 + _CALL_COST / longest)
    return (multiplying + dividing) * (len(populations) + 1) * (math.log2(len(centres) + 1) + 2)


def solve_product_form(
    populations: Sequence[int], unhindered: np.ndarray, centres: Sequence[Centre]
) -> ProductForm:
    """`unhindered` is each closed class's time in a round away, or at stations where nobody waits."""
    order = np.argsort(populations)  # the longest axis comes last, where `_divided` needs no loop
    centres = [centre._replace(demands=centre.demands[order]) for centre in centres]
    counts = [np.arange(populations[kind] + 1) for kind in order]
    poisson_terms = [
        n * np.log(time) - special.gammaln(n + 1) for n, time in zip(counts, unhindered[order], strict=True)
    ]
    start = reduce(np.add.outer, poisson_terms)
    # The populations that an arrival of each closed class sees, and then that which an open one does.
    without_one = np.eye(len(order) + 1, len(order), dtype=int)
    seen = tuple((np.array(populations) - without_one)[:, order].T)

    constants = reduce(_with_centre, centres, start)[seen]
    all_busy, delay = np.zeros((2, len(order) + 1, len(centres)))
    for column, others in enumerate(_without_each(start, centres)):
        centre = centres[column]
        busy = _divided(others, centre)
        for count in range(1, centre.servers + 1):
            busy = _multiplied(busy, centre) - math.log(count)
        all_busy[:, column] = np.exp(busy[seen] - constants)
        delay[:, column] = np.exp(_divided(busy, centre)[seen] - constants) / centre.servers
    return ProductForm(np.exp(constants[:-1] - constants[-1]), np.minimum(all_busy, 1), delay)


def _without_each(series: Series, centres: Sequence[Centre]) -> Iterator[Series]:
    """For each centre in turn, `series` times all the others. Halving the list shares most products."""
    if len(centres) == 1:
        yield series
    elif centres:
        first, second = centres[: len(centres) // 2], centres[len(centres) // 2 :]
        yield from _without_each(reduce(_with_centre, second, series), first)
        yield from _without_each(reduce(_with_centre, first, series), second)


def _with_centre(series: Series, centre: Centre) -> Series:
    """The product with h(x), by Horner's rule."""
    product = _divided(series, centre)
    for count in range(centre.servers - 1, 0, -1):
        product = np.logaddexp(series, _multiplied(product, centre) - math.log(count))
    return product


def _multiplied(series: Series, centre: Centre) -> Series:
    """The product with x."""
    product = series + (math.log(centre.open_load) if centre.open_load else -math.inf)
    for axis in np.flatnonzero(centre.demands):
        higher, lower = product.swapaxes(0, axis)[1:], series.swapaxes(0, axis)[:-1]
        np.logaddexp(higher, lower + math.log(centre.demands[axis]), out=higher)
    return product


def _divided(series: Series, centre: Centre) -> Series:
    """The quotient Q by 1 − x/c, from (c − a) Q(n) = c S(n) + Σ D_r Q(n − e_r)."""
    spare = centre.servers - centre.open_load
    *outer, inner = centre.demands / spare
    quotient = series + math.log(centre.servers / spare)
    powers = np.arange(series.shape[-1]) * math.log(inner or 1)
    for index in np.ndindex(series.shape[:-1]):
        row = quotient[index]
        for axis, ratio in enumerate(outer):
            if ratio and index[axis]:
                before = (*index[:axis], index[axis] - 1, *index[axis + 1 :])
                row = np.logaddexp(row, quotient[before] + math.log(ratio))
        quotient[index] = np.logaddexp.accumulate(row - powers) + powers if inner else row
    return quotient
