from contextlib import ExitStack

from disc.core.semaphore import Visitor, WeightedSemaphore

ADA, BEN, STRANGER = Visitor("school", "Ada"), Visitor("school", "Ben"), Visitor("elsewhere", "stranger")


def test_the_semaphore_grants_in_order_as_far_as_the_shares_go():
    semaphore = WeightedSemaphore()
    with ExitStack() as rest:
        first = rest.enter_context(ExitStack())
        permits = [first.enter_context(semaphore.joined(0.5))]
        permits += [rest.enter_context(semaphore.joined(share)) for share in (0.25, 0.5, 0.25, 7)]
        assert [semaphore.place(each) for each in permits] == [0, 0, 1, 2, 3]
        first.close()
        assert [each.granted.is_set() for each in permits[1:]] == [True, True, True, False]
        assert semaphore.place(permits[-1]) == 1
    with semaphore.joined(7) as too_large:
        assert too_large.granted.is_set()


def test_addresses_take_turns_and_so_do_the_visitors_at_each():
    semaphore, served = WeightedSemaphore(), []
    stacks = {}
    for visitor in [ADA] * 4 + [BEN] * 2 + [STRANGER] * 2:
        stack = ExitStack()
        stacks[stack.enter_context(semaphore.joined(1, visitor))] = stack
    while stacks:
        [permit] = [each for each in stacks if each.granted.is_set()]
        served.append(permit.visitor)
        stacks.pop(permit).close()
    assert served == [ADA, STRANGER, BEN, STRANGER, ADA, BEN, ADA, ADA]


def test_one_visitor_leaves_room_for_another_to_begin_at_once():
    semaphore = WeightedSemaphore()
    with ExitStack() as stack:
        permits = [stack.enter_context(semaphore.joined(1 / 3, each)) for each in [ADA] * 4 + [BEN] * 2]
        assert [semaphore.place(each) for each in permits] == [0, 0, 2, 3, 0, 1]
