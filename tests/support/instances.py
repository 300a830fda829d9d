"""Tiny instances in the discrete formats."""

GAP = """\
2
2 3
4 9 2
3 1 7
2 2 2
3 1 3
4 4

2 8
4 9 2 6 1 8 3 5
3 1 7 2 9 4 6 8
2 3 4 5 6 7 8 9
9 8 7 6 5 4 3 1
24 22
"""

NURSE = """\
# A week for two
SECTION_HORIZON
7

SECTION_SHIFTS
E,480,
L,480,E

SECTION_STAFF
Ann,E=3|L=7,2400,960,3,2,2,1
Bob,E=7|L=2,1920,960,4,2,2,0

SECTION_DAYS_OFF
Ann,3

SECTION_SHIFT_ON_REQUESTS
Ann,2,E,3

SECTION_SHIFT_OFF_REQUESTS
Bob,0,L,2

SECTION_COVER
0,E,1,100,1
1,E,1,100,1
2,E,1,100,1
3,E,1,100,1
4,E,1,100,1
5,E,1,100,1
6,E,1,100,1
"""

CTT = """\
Name: Tiny
Courses: 3
Rooms: 2
Days: 2
Periods_per_day: 3
Curricula: 1
Constraints: 1

COURSES:
maths gauss 2 2 30
art klee 1 1 10
latin gauss 1 1 35

ROOMS:
big 40
small 20

CURRICULA:
first 2 maths art

UNAVAILABILITY_CONSTRAINTS:
art 0 0

END.
"""
