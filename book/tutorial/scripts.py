"""The numbers behind the lab's answers."""

from common import decibels, report, run, section


def claims(target: str, zo: str, *results: str) -> None:
    """CRS beats CMP, the Fresnel zone beats both extremes, and v0 hardly counts."""
    truth, *stacks = (section(path).data[15:-15, 75:] for path in (zo, *results))
    cmp, crs, narrow, default, wide = (decibels(stack, truth) for stack in stacks[:5])
    alike = decibels(stacks[5], stacks[6])
    report(
        target,
        (f"CMP and CRS stack against the true section: {cmp:.1f}, {crs:.1f} dB", crs > cmp),
        (
            f"narrow, Fresnel and wide aperture: {narrow:.1f}, {default:.1f}, {wide:.1f} dB",
            default > max(narrow, wide),
        ),
        (f"the stack with v0=1200 against that with v0=1800: {alike:.0f} dB", alike > 12),
    )


def faults(target: str, zo: str, *results: str) -> None:
    """On faulted beds the default stack beats both the CMP stack and the plain mean."""
    truth, *stacks = (section(path).data[15:-15, 60:-30] for path in (zo, *results))
    cmp, plain, default = (decibels(stack, truth) for stack in stacks)
    words = f"CMP stack, plain mean and default: {cmp:.1f}, {plain:.1f}, {default:.1f} dB"
    report(target, (words, default > max(cmp, plain)))


run(claims, faults)
