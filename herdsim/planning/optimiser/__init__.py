"""`policy: optimised`: the use of bulls that gives up least merit while it meets a deadline.

The problem is one of constrained optimisation.

    Maximise    the mean merit of the bulls used, less the cost of affected calves (`Problem.objective`).
    Subject to  limits on each variant's frequency: at or below its threshold from its deadline on and, where
                possible, never above today's frequency (`allow_rise` lifts that).
    By choosing each bull's share of the matings in each year, if today's bulls serve for ever; or a carrier
                penalty for each variant and breed, if new bulls are bred.

Frequencies come from the deterministic projection in `model/projection`, which gives expected values. It
assumes that loci are independent and that there is no drift, and it counts an untested bull at his expected
genotype. Where that is not enough, plans are also tried in a small stochastic simulation. Inbreeding is not
modelled. No search here is certain to find the global optimum, except the linear programme for neutral loci
that have no cost. Step sizes and numbers of trials are tuning constants, with no derivation.

Read the modules in this order.

    plan.py           The steps, from a scenario's settings to its plan.
    problem.py        The inputs and the objective.
    planner.py        What a plan is, and what both methods of finding one offer.
    constraints.py    The limits, and which of them is relaxed when they conflict.
    shares.py         Today's bulls for ever: successive linear programming. It uses `linearisation.py` for
                      the coefficients and `programme.py` for each linear programme.
    penalties.py      Bred bulls: bisection and local search on the penalties.
    pilot.py          The small simulation.
    correction.py     Lower limits, where that simulation shows the projection to be too hopeful.
    chance.py         The cheapest plan that meets the deadline with a requested probability.
    frontier.py       What other deadlines would cost.
    rule_costs.py     What each rule costs a plan that weighs money.
    shortfalls.py     What the user is told when a plan gives less than was asked.
    refusal.py        What the user is told when there is no plan.

Terms used throughout:

    frequency  Always that of the unwanted allele. Year 0 is the data.
    bred bulls New bulls are selected each year from young candidates, and take over from today's.
    team       The bulls of one breed that are used in one year, with their shares of the matings.
               `catalogue.teams` lists the breeds that have teams, and `catalogue.use` gives each breed's
               share of all matings. `first_teams` are already ordered, so a plan starts after them.
    unit       The farms that count under one breed, or all farms in a run without breeds. Limits hold in
               every unit. Crossbred farms are a unit that uses the teams of several breeds.
    limits     An array [year, unit, locus] of the frequencies that a plan must not exceed. It is infinite
               where there is no limit. A plan that meets the limits is feasible.
    aim        The frequency that a plan is made to reach by the deadline. It lies below the threshold,
               since the real frequency will vary around the projected one.

Two terms are easily confused:

    cleanest bull  At one locus, the bull of a team with the fewest unwanted alleles. The projection mates
                   carrier cows to him where farms avoid carrier matings. It calls his frequency `safest`.
    safest plan    The plan that stays furthest below the thresholds, whatever that costs in merit.
"""
