"""A reading of a strategy, as text."""

from pubteam_rl.policies.prescriptions import Reading


def format_reading(reading: Reading, most: int = 8) -> str:
    """Lay a reading out as text."""
    lines = [f"History {reading.history!r}: seat {reading.seat} moves.", ""]
    width = max(len("information set"), *map(len, reading.infosets))
    lines.append(f"{'information set':<{width}}  belief  prescribed")
    rows = reading.infosets, reading.beliefs[reading.seat], reading.actions, reading.chances
    for label, belief, actions, chances in zip(*rows, strict=True):
        given = "  ".join(f"{a} {p:.3f}" for a, p in zip(actions, chances, strict=True) if a)
        lines.append(f"{label:<{width}}  {belief:6.3f}  {given if belief else 'ruled out'}")
    for seat, belief in reading.beliefs.items():
        if seat != reading.seat:
            lines += [
                "",
                f"Belief over seat {seat}'s private states: {' '.join(f'{p:.3f}' for p in belief)}",
            ]
    if len(reading.beliefs) > 1:
        lines += [
            "",
            "Likeliest prescriptions, with an action for each row above (- if ruled out):",
        ]
        lines += [f"  {p:.3f}  {' '.join(words)}" for p, words in reading.prescriptions[:most]]
    return "\n".join(lines)
