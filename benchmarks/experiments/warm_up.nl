g3 1 1 0	# minimise (x - 2)^2 + (y - 1)^2 with x^2 + y^2 <= 1 and x >= 0
 2 1 1 0 0
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 0 0 0 0
 2 2
 0 0
 0 0 0 0 0
C0
o0
o5
v0
n2
o5
v1
n2
O0 0
o0
o5
o0
v0
n-2
n2
o5
o0
v1
n-1
n2
x2
0 2
1 2
r
1 1
b
2 0
3
k1
1
J0 2
0 0
1 0
G0 2
0 0
1 0
