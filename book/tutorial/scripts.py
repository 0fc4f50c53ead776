"""The numbers behind the lab's answers."""

from common import decibels, report, run, section


def claims(target: str, zo: str, *results: str) -> None:
    """CRS beats CMP, the default aperture beats both extremes, and v0 hardly counts."""
    truth, *stacks = (section(path).data[15:-15, 75:] for path in (zo, *results))
    cmp, crs, narrow, default, wide = (decibels(stack, truth) for stack in stacks[:5])
    alike = decibels(stacks[5], stacks[6])
    report(
        target,
        (f"CMP and CRS stack against the true section: {cmp:.1f}, {crs:.1f} dB", crs > cmp),
        (
            f"narrow, default and wide aperture: {narrow:.1f}, {default:.1f}, {wide:.1f} dB",
            default > max(narrow, wide),
        ),
        (f"the stack with v0=1200 against that with v0=1800: {alike:.0f} dB", alike > 12),
    )


run(claims)
