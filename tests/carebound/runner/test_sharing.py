from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from carebound.runner.sharing import next_to_yield
from carebound.runner.supervisor import SLOTS
from carebound.store.queue import Ticket, waiting_order


def play(jobs, replay_share=0.02):
    """Queue (owner, arrival, seconds of work) by the real rules. Gives each job's end, and the waste."""
    active, turns, ends, waste = {}, {}, {}, 0
    done = [0] * len(jobs)
    for now in range(100_000):
        active |= {
            str(n): Ticket(str(n), job[0], "queued", now) for n, job in enumerate(jobs) if job[1] == now
        }
        if len(turns) == SLOTS and (loser := next_to_yield(list(active.values()), turns)):
            active[loser.id] = replace(loser, state="queued", queued=now, yields=loser.yields + 1)
            del turns[loser.id]
        for ticket in waiting_order(list(active.values()))[: SLOTS - len(turns)]:
            active[ticket.id], turns[ticket.id] = replace(ticket, state="running", warm_up=None), 0
        for id in list(turns):
            ticket, n = active[id], int(id)
            turns[id] += 1
            if ticket.warm_up is None and turns[id] <= 1 + replay_share * done[n]:
                waste += 1
                continue
            done[n] += 1
            active[id] = replace(ticket, warm_up=ticket.warm_up or turns[id], seconds=ticket.seconds + 1)
            if done[n] == jobs[n][2]:
                ends[n] = now
                del active[id], turns[id]
        if len(ends) == len(jobs):
            break
    return [ends[n] for n in range(len(jobs))], waste


def test_everyone_s_first_job_comes_before_anyone_s_second():
    active = [Ticket(id, id[0], "queued", when) for when, id in enumerate(["a1", "a2", "b1", "b2", "c1"])]
    assert [t.id for t in waiting_order(active)] == ["a1", "b1", "c1", "a2", "b2"]
    assert waiting_order([Ticket("a0", "a", "running", 0), *active])[0].id == "b1"


def test_long_studies_do_not_starve_a_short_one_even_of_the_same_owner():
    for owner in "ab":
        ends, _ = play([("a", 0, 1500)] * 4 + [(owner, 300, 3)])
        assert ends[-1] - 300 < 15


def test_an_owner_with_many_studies_takes_no_more_than_their_slot():
    ends, _ = play([("a", 0, 300)] * 6 + [("b", 10, 300)])
    assert ends[-1] < 330


def test_nobody_yields_when_nobody_waits():
    assert play([("a", 0, 500), ("b", 0, 500)]) == ([500, 500], 2)


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 200), st.integers(100, 400)), max_size=7))
def test_every_job_ends_and_replay_stays_a_small_share(jobs):
    _, waste = play(jobs)
    assert waste <= 0.2 * sum(job[2] for job in jobs)
