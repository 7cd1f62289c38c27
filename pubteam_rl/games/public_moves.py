"""Which moves of an OpenSpiel game the whole table sees, and what a seat's tensor leaves out.

OpenSpiel does not say whether a move is public, so that is known only for the games named here.
"""

import random
from collections.abc import Callable, Iterator
from typing import Any

_PROBED_MOVES = 2_500  # in the search for a loss, which so takes a fraction of a second
_PROBED_DEPTH = 60  # seats' moves in one of its hands
_TWINS = 6  # of each hand
_QUOTED_MOVES = 300  # in a message


def _never(state: Any, action: int) -> bool:
    return False


def _euchre_discard(state: Any, action: int) -> bool:
    """Only the discard is a card that directly follows the naming of trump, actions 25 to 28."""
    return action < 24 and state.move_number() < 28 and 25 <= state.history()[-1] <= 28


def _hearts_pass(state: Any, action: int) -> bool:
    """The first move draws the direction, or 0 for no pass. Then 52 cards are dealt, and 12 go."""
    return state.move_number() < 1 + 52 + 12 and state.history()[0] != 0


def _skat_discard(state: Any, action: int) -> bool:
    """Actions below 32 are cards, and the first two that are played go to the skat."""
    played = sum(move.player >= 0 and move.action < 32 for move in state.full_history())
    return action < 32 and played < 2


# Whether the mover alone sees an action. All other moves of these games' seats are public.
# Stored networks read those moves, so a change here needs a new version in `network_file`.
SECRET_MOVES: dict[str, Callable[[Any, int], bool]] = {
    "euchre": _euchre_discard,
    "hearts": _hearts_pass,
    **dict.fromkeys(("spades", "dou_dizhu", "oh_hell", "bridge"), _never),
}
_OPEN_PLAY = (
    "pubteam_holdem",
    *("bridge_uncontested_bidding", "tiny_bridge_2p", "tiny_bridge_4p", "crazy_eights", "hanabi"),
    *("gin_rummy", "liars_dice", "kuhn_poker", "leduc_poker", "universal_poker", "repeated_poker"),
    *("python_block_dominoes", "python_team_dominoes"),
)
# The same for all games in which it is known, to tell a person what the others have played.
FACE_DOWN = SECRET_MOVES | dict.fromkeys(_OPEN_PLAY, _never) | {"skat": _skat_discard}
COMPLETE_TENSORS = ("tiny_bridge_4p", "python_team_dominoes")  # they hold every move, in order


def tensor_loss(rules: Any, observation: Any) -> str | None:
    """Say what a game's information-state tensor leaves out, unless a search finds nothing."""
    kind, omitted = rules.get_type(), "moves that its information-state tensor leaves out"
    repeatable = kind.chance_mode != kind.ChanceMode.SAMPLED_STOCHASTIC
    if not (repeatable and kind.provides_information_state_string):
        return f"{omitted}, and this game offers no way to check for any"
    try:
        pair = _find_loss(rules, observation)
    except Exception as error:  # training may never call what has failed
        return f"{omitted}, and a check for any failed: {' '.join(str(error).split()):.200}"
    return pair and (
        "all that a player knows: its information-state tensor is the same after the moves "
        f"{quoted(pair[0])} and {quoted(pair[1])}"
    )


def quoted(moves: list[int]) -> str:
    """Write out a history, or the end of a long one."""
    return "[" + "..., " * (len(moves) > _QUOTED_MOVES) + str(moves[-_QUOTED_MOVES:])[1:]


def _find_loss(rules: Any, observation: Any) -> tuple[list[int], list[int]] | None:
    """Look for two histories that a seat can tell apart, and its tensor cannot.

    Random hands rarely meet, so each is also played with a move changed, or with two exchanged.
    """
    rng, met, moves = random.Random(0), dict[object, tuple[object, list[int]]](), 0
    while moves < _PROBED_MOVES:
        hand: list[tuple[int, int]] = []
        for twin in range(1 + _TWINS):
            script = _varied(hand, rng) if twin else []
            for state, legal in _play(rules, script, rng):
                moves += 1
                if (seat := state.current_player()) < 0 or len(legal) < 2:
                    continue
                observation.set_from(state, seat)
                own = [move.action for move in state.full_history() if move.player == seat]
                known, history = (state.information_state_string(seat), own), state.history()
                seen = seat, hash(observation.tensor.tobytes()), tuple(legal)
                first = met.setdefault(seen, (known, history))
                if first[0] != known:
                    return first[1], history
            hand, moves = hand if twin else script, moves + 1
    return None


def _varied(hand: list[tuple[int, int]], rng: random.Random) -> list[tuple[int, int]]:
    """Return a hand's movers and actions, with one action left open or two of a seat exchanged."""
    script, places = list(hand), [k for k, (seat, _) in enumerate(hand) if seat >= 0]
    if places:
        one = rng.choice(places)
        later = [k for k in places if k > one and hand[k][0] == hand[one][0]]
        if later and rng.random() < 0.5:
            script[one], script[later[0]] = hand[later[0]], hand[one]
        else:
            script[one] = hand[one][0], -1
    return script


def _play(
    rules: Any, script: list[tuple[int, int]], rng: random.Random
) -> Iterator[tuple[Any, list[int]]]:
    """Follow a script where it is legal, and play at random elsewhere. It gets the moves made."""
    state, place, left = rules.new_initial_state(), 0, _PROBED_DEPTH
    while left and place < _PROBED_MOVES and not state.is_terminal():
        seat, legal = state.current_player(), state.legal_actions()
        yield state, legal
        if place == len(script) or script[place][1] not in legal:
            script[place : place + 1] = [(seat, rng.choice(legal))]
        state.apply_action(script[place][1])
        place, left = place + 1, left - (seat >= 0)
