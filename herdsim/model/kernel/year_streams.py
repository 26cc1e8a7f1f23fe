"""The random streams within one year of `model: herd`, one for each purpose.

A new purpose takes the next number. Changing a number would change every result for a given seed.
"""

COWS_LEAVE = 0
CULLS = 1
HEIFERS_LEAVE = 2
PROMOTIONS = 3
PLACES = 4  # of promoted heifers within their cohort of cows
COWS_BOUGHT = 5
TEAM = 6  # a farm's own few bulls, under `team_size`
NATURAL_BULLS = 7
HEIFERS_CONCEIVED = 8
HOME_BRED = 9  # the vacancies that home-bred calves may fill, under market `male_birth`
MATINGS = 10
CALVES_KEPT = 11
HEIFERS_BOUGHT = 12
SONS = 13  # the bulls bred from a nucleus
CALVES_TESTED = 14
