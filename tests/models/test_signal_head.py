import numpy as np
import pytest
import torch

from pubteam_rl import FoldedEnv, PrescriptionHead, UserError, evaluate, load_game
from pubteam_rl.beliefs.side import both_sides
from tests.models.test_heads import EVERY_OPENING, opening


def test_signals_fit_a_correlated_distribution():
    """A quarter of the time every rank checks, and else every rank bets."""
    observation, data = opening(4), EVERY_OPENING[[0, 0, -1, -1]]
    head = PrescriptionHead(observation.side, "signal", hidden=(16,), signals=2)
    adam, shares = torch.optim.Adam(head.parameters(), lr=0.03), torch.tensor([0.25, 0.75])
    for _ in range(150):
        given = head.log_prob(observation, data, torch.tensor([0, 1, 0, 1])).view(2, 2)
        log_probs = (given + head.signal_log_probs()).logsumexp(dim=1)
        adam.zero_grad()
        (-log_probs @ shares).backward()
        adam.step()
    assert log_probs.exp().tolist() == pytest.approx(shares.tolist(), abs=0.02)


def test_play_in_the_environment_earns_the_exact_value():
    game, generator = load_game("leduc"), torch.Generator().manual_seed(0)
    env = FoldedEnv(game, 6000)
    heads = [PrescriptionHead(side, "signal", (16,), signals=3) for side in env.sides]
    for weight in (weight for head in heads for weight in head.parameters()):
        weight.data.normal_(std=0.7, generator=generator)
    drawn = [head.draw_signals(env.num_envs, generator) for head in heads]
    observations, rewards, log_probs = env.reset(), 0, drawn[0][1]
    while (env.to_move >= 0).any():
        team, adversary = (
            head.sample(seen, generator, signals)
            for head, seen, (signals, _) in zip(heads, observations, drawn, strict=True)
        )
        assert torch.equal(team[1], heads[0].log_prob(observations[0], team[0], drawn[0][0]))
        observations, paid, _ = env.step(torch.maximum(team[0], adversary[0]).numpy())
        rewards, log_probs = rewards + paid, log_probs + team[1]
    log_probs.sum().backward()
    assert all(weight.grad.abs().sum() > 0 for weight in heads[0].parameters())
    value = evaluate(game, [head.mixture() for head in heads]).team_value
    assert rewards.mean() == pytest.approx(value, abs=4 * rewards.std() / np.sqrt(len(rewards)))
    assert evaluate(game, [h.probabilities for h in heads]).team_value == pytest.approx(value)


@pytest.mark.parametrize(
    ("kind", "signals", "message"),
    [
        ("signal", None, "needs signals="),
        ("signal", [0, 16], "from 0 to 15"),
        ("signal", [0], "one for each hand"),
        ("independent", [0, 0], "only a head of kind"),
    ],
)
def test_wrong_signals_are_refused(kind, signals, message):
    observation = opening(2)
    with pytest.raises(UserError, match=message):
        PrescriptionHead(observation.side, kind).sample(observation, signals=signals)


def test_every_sequence_has_one_output_when_a_node_takes_several_rows():
    side = both_sides(load_game("kuhn", players=2, ranks=70))[0]
    network = PrescriptionHead(side, "signal", signals=1).network.actions
    scored = np.sort(network.sequences[network.sequences > 0])
    assert scored.tolist() == list(range(1, side.sequences.first[-1]))
    assert len(network.features.unique(dim=0)) == len(network.nodes) == 3 * 2
