g3 1 1 0	# problem power_flow
 21 36 1 0 16 	# vars, constraints, objectives, ranges, eqns
 36 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 15 18 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 188 3 	# nonzeros in Jacobian, obj. gradient
 25 22	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#active_balance[dam]
o16	#-
o54	# sumlist
4	# (n)
o2	#*
n2.080083203328133
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v5	#voltage[mill]
o0	#+
o2	#*
n2.080083203328133
o46	#cos
o2	#*
n-1
v12	#angle[mill]
o2	#*
n-13.000520020800831
o41	#sin
o2	#*
n-1
v12	#angle[mill]
o2	#*
n1.6
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v6	#voltage[farms]
o0	#+
o2	#*
n1.6
o46	#cos
o2	#*
n-1
v13	#angle[farms]
o2	#*
n-8.8
o41	#sin
o2	#*
n-1
v13	#angle[farms]
C1	#active_balance[gas]
o16	#-
o54	# sumlist
4	# (n)
o2	#*
n2.911208151382824
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v3	#voltage[harbour]
o0	#+
o2	#*
n2.911208151382824
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n-21.83406113537118
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n1.7435102673382408
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v4	#voltage[market]
o0	#+
o2	#*
n1.7435102673382408
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-9.686168151879118
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
C2	#active_balance[diesel]
o16	#-
o0	#+
o2	#*
n2.702702702702703
o5	#^
v2	#voltage[diesel]
n2
o16	#-
o2	#*
o2	#*
v2	#voltage[diesel]
v7	#voltage[cape]
o0	#+
o2	#*
n2.702702702702703
o46	#cos
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n-16.216216216216218
o41	#sin
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
C3	#active_balance[harbour]
o16	#-
o54	# sumlist
6	# (n)
o2	#*
n1.3047530288909601
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v7	#voltage[cape]
o0	#+
o2	#*
n1.3047530288909601
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n-5.964585274930102
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n3.1201248049921992
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v4	#voltage[market]
o0	#+
o2	#*
n3.1201248049921992
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-19.500780031201245
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
o2	#*
n2.911208151382824
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v1	#voltage[gas]
o0	#+
o2	#*
n2.911208151382824
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n-21.83406113537118
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
C4	#active_balance[market]
o16	#-
o54	# sumlist
8	# (n)
o2	#*
n3.1201248049921992
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v3	#voltage[harbour]
o0	#+
o2	#*
n3.1201248049921992
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n-19.500780031201245
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n2.013422818791946
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v5	#voltage[mill]
o0	#+
o2	#*
n2.013422818791946
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
o2	#*
n-11.409395973154362
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
o2	#*
n1.663893510815308
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v6	#voltage[farms]
o0	#+
o2	#*
n1.663893510815308
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n-7.9866888519134775
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n1.7435102673382408
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v1	#voltage[gas]
o0	#+
o2	#*
n1.7435102673382408
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n-9.686168151879118
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
C5	#active_balance[mill]
o16	#-
o54	# sumlist
4	# (n)
o2	#*
n2.013422818791946
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v4	#voltage[market]
o0	#+
o2	#*
n2.013422818791946
o46	#cos
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-11.409395973154362
o41	#sin
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
o2	#*
n2.080083203328133
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v0	#voltage[dam]
o0	#+
o2	#*
n2.080083203328133
o46	#cos
v12	#angle[mill]
o2	#*
n-13.000520020800831
o41	#sin
v12	#angle[mill]
C6	#active_balance[farms]
o16	#-
o54	# sumlist
6	# (n)
o2	#*
n1.4634146341463412
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v7	#voltage[cape]
o0	#+
o2	#*
n1.4634146341463412
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n-6.829268292682927
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n1.663893510815308
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v4	#voltage[market]
o0	#+
o2	#*
n1.663893510815308
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-7.9866888519134775
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
o2	#*
n1.6
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v0	#voltage[dam]
o0	#+
o2	#*
n1.6
o46	#cos
v13	#angle[farms]
o2	#*
n-8.8
o41	#sin
v13	#angle[farms]
C7	#active_balance[cape]
o16	#-
o54	# sumlist
6	# (n)
o2	#*
n1.4634146341463412
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v6	#voltage[farms]
o0	#+
o2	#*
n1.4634146341463412
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n-6.829268292682927
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n1.3047530288909601
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v3	#voltage[harbour]
o0	#+
o2	#*
n1.3047530288909601
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n-5.964585274930102
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n2.702702702702703
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v2	#voltage[diesel]
o0	#+
o2	#*
n2.702702702702703
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
o2	#*
n-16.216216216216218
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
C8	#reactive_balance[dam]
o16	#-
o54	# sumlist
4	# (n)
o2	#*
n12.970520020800832
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v5	#voltage[mill]
o0	#+
o2	#*
n2.080083203328133
o41	#sin
o2	#*
n-1
v12	#angle[mill]
o2	#*
n13.000520020800831
o46	#cos
o2	#*
n-1
v12	#angle[mill]
o2	#*
n8.760000000000002
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v6	#voltage[farms]
o0	#+
o2	#*
n1.6
o41	#sin
o2	#*
n-1
v13	#angle[farms]
o2	#*
n8.8
o46	#cos
o2	#*
n-1
v13	#angle[farms]
C9	#reactive_balance[gas]
o16	#-
o54	# sumlist
4	# (n)
o2	#*
n21.824061135371178
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v3	#voltage[harbour]
o0	#+
o2	#*
n2.911208151382824
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n21.83406113537118
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n9.661168151879117
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v4	#voltage[market]
o0	#+
o2	#*
n1.7435102673382408
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
o2	#*
n9.686168151879118
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
C10	#reactive_balance[diesel]
o16	#-
o0	#+
o2	#*
n16.21121621621622
o5	#^
v2	#voltage[diesel]
n2
o16	#-
o2	#*
o2	#*
v2	#voltage[diesel]
v7	#voltage[cape]
o0	#+
o2	#*
n2.702702702702703
o41	#sin
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n16.216216216216218
o46	#cos
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
C11	#reactive_balance[harbour]
o16	#-
o54	# sumlist
6	# (n)
o2	#*
n5.924585274930102
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v7	#voltage[cape]
o0	#+
o2	#*
n1.3047530288909601
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n5.964585274930102
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n19.485780031201244
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v4	#voltage[market]
o0	#+
o2	#*
n3.1201248049921992
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
o2	#*
n19.500780031201245
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
o2	#*
n21.824061135371178
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v1	#voltage[gas]
o0	#+
o2	#*
n2.911208151382824
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n21.83406113537118
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
C12	#reactive_balance[market]
o16	#-
o54	# sumlist
8	# (n)
o2	#*
n19.485780031201244
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v3	#voltage[harbour]
o0	#+
o2	#*
n3.1201248049921992
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n19.500780031201245
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n11.384395973154362
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v5	#voltage[mill]
o0	#+
o2	#*
n2.013422818791946
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
o2	#*
n11.409395973154362
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
o2	#*
n7.956688851913477
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v6	#voltage[farms]
o0	#+
o2	#*
n1.663893510815308
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n7.9866888519134775
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n9.661168151879117
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v1	#voltage[gas]
o0	#+
o2	#*
n1.7435102673382408
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n9.686168151879118
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
C13	#reactive_balance[mill]
o16	#-
o54	# sumlist
4	# (n)
o2	#*
n11.384395973154362
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v4	#voltage[market]
o0	#+
o2	#*
n2.013422818791946
o41	#sin
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
o2	#*
n11.409395973154362
o46	#cos
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
o2	#*
n12.970520020800832
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v0	#voltage[dam]
o0	#+
o2	#*
n2.080083203328133
o41	#sin
v12	#angle[mill]
o2	#*
n13.000520020800831
o46	#cos
v12	#angle[mill]
C14	#reactive_balance[farms]
o16	#-
o54	# sumlist
6	# (n)
o2	#*
n6.7942682926829265
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v7	#voltage[cape]
o0	#+
o2	#*
n1.4634146341463412
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n6.829268292682927
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n7.956688851913477
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v4	#voltage[market]
o0	#+
o2	#*
n1.663893510815308
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
o2	#*
n7.9866888519134775
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
o2	#*
n8.760000000000002
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v0	#voltage[dam]
o0	#+
o2	#*
n1.6
o41	#sin
v13	#angle[farms]
o2	#*
n8.8
o46	#cos
v13	#angle[farms]
C15	#reactive_balance[cape]
o16	#-
o54	# sumlist
6	# (n)
o2	#*
n6.7942682926829265
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v6	#voltage[farms]
o0	#+
o2	#*
n1.4634146341463412
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n6.829268292682927
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n5.924585274930102
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v3	#voltage[harbour]
o0	#+
o2	#*
n1.3047530288909601
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n5.964585274930102
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n16.21121621621622
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v2	#voltage[diesel]
o0	#+
o2	#*
n2.702702702702703
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
o2	#*
n16.216216216216218
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
C16	#rating[dam,mill]
o0	#+
o5	#^
o0	#+
o2	#*
n2.080083203328133
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v5	#voltage[mill]
o0	#+
o2	#*
n2.080083203328133
o46	#cos
o2	#*
n-1
v12	#angle[mill]
o2	#*
n-13.000520020800831
o41	#sin
o2	#*
n-1
v12	#angle[mill]
n2
o5	#^
o0	#+
o2	#*
n12.970520020800832
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v5	#voltage[mill]
o0	#+
o2	#*
n2.080083203328133
o41	#sin
o2	#*
n-1
v12	#angle[mill]
o2	#*
n13.000520020800831
o46	#cos
o2	#*
n-1
v12	#angle[mill]
n2
C17	#rating[dam,farms]
o0	#+
o5	#^
o0	#+
o2	#*
n1.6
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v6	#voltage[farms]
o0	#+
o2	#*
n1.6
o46	#cos
o2	#*
n-1
v13	#angle[farms]
o2	#*
n-8.8
o41	#sin
o2	#*
n-1
v13	#angle[farms]
n2
o5	#^
o0	#+
o2	#*
n8.760000000000002
o5	#^
v0	#voltage[dam]
n2
o16	#-
o2	#*
o2	#*
v0	#voltage[dam]
v6	#voltage[farms]
o0	#+
o2	#*
n1.6
o41	#sin
o2	#*
n-1
v13	#angle[farms]
o2	#*
n8.8
o46	#cos
o2	#*
n-1
v13	#angle[farms]
n2
C18	#rating[mill,market]
o0	#+
o5	#^
o0	#+
o2	#*
n2.013422818791946
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v4	#voltage[market]
o0	#+
o2	#*
n2.013422818791946
o46	#cos
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-11.409395973154362
o41	#sin
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
n2
o5	#^
o0	#+
o2	#*
n11.384395973154362
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v4	#voltage[market]
o0	#+
o2	#*
n2.013422818791946
o41	#sin
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
o2	#*
n11.409395973154362
o46	#cos
o0	#+
v12	#angle[mill]
o2	#*
n-1
v11	#angle[market]
n2
C19	#rating[farms,cape]
o0	#+
o5	#^
o0	#+
o2	#*
n1.4634146341463412
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v7	#voltage[cape]
o0	#+
o2	#*
n1.4634146341463412
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n-6.829268292682927
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
n2
o5	#^
o0	#+
o2	#*
n6.7942682926829265
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v7	#voltage[cape]
o0	#+
o2	#*
n1.4634146341463412
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n6.829268292682927
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v14	#angle[cape]
n2
C20	#rating[farms,market]
o0	#+
o5	#^
o0	#+
o2	#*
n1.663893510815308
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v4	#voltage[market]
o0	#+
o2	#*
n1.663893510815308
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-7.9866888519134775
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
n2
o5	#^
o0	#+
o2	#*
n7.956688851913477
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v4	#voltage[market]
o0	#+
o2	#*
n1.663893510815308
o41	#sin
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
o2	#*
n7.9866888519134775
o46	#cos
o0	#+
v13	#angle[farms]
o2	#*
n-1
v11	#angle[market]
n2
C21	#rating[market,harbour]
o0	#+
o5	#^
o0	#+
o2	#*
n3.1201248049921992
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v3	#voltage[harbour]
o0	#+
o2	#*
n3.1201248049921992
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n-19.500780031201245
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
n2
o5	#^
o0	#+
o2	#*
n19.485780031201244
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v3	#voltage[harbour]
o0	#+
o2	#*
n3.1201248049921992
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n19.500780031201245
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v10	#angle[harbour]
n2
C22	#rating[gas,harbour]
o0	#+
o5	#^
o0	#+
o2	#*
n2.911208151382824
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v3	#voltage[harbour]
o0	#+
o2	#*
n2.911208151382824
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n-21.83406113537118
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
n2
o5	#^
o0	#+
o2	#*
n21.824061135371178
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v3	#voltage[harbour]
o0	#+
o2	#*
n2.911208151382824
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n21.83406113537118
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v10	#angle[harbour]
n2
C23	#rating[gas,market]
o0	#+
o5	#^
o0	#+
o2	#*
n1.7435102673382408
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v4	#voltage[market]
o0	#+
o2	#*
n1.7435102673382408
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-9.686168151879118
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
n2
o5	#^
o0	#+
o2	#*
n9.661168151879117
o5	#^
v1	#voltage[gas]
n2
o16	#-
o2	#*
o2	#*
v1	#voltage[gas]
v4	#voltage[market]
o0	#+
o2	#*
n1.7435102673382408
o41	#sin
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
o2	#*
n9.686168151879118
o46	#cos
o0	#+
v8	#angle[gas]
o2	#*
n-1
v11	#angle[market]
n2
C24	#rating[harbour,cape]
o0	#+
o5	#^
o0	#+
o2	#*
n1.3047530288909601
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v7	#voltage[cape]
o0	#+
o2	#*
n1.3047530288909601
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n-5.964585274930102
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
n2
o5	#^
o0	#+
o2	#*
n5.924585274930102
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v7	#voltage[cape]
o0	#+
o2	#*
n1.3047530288909601
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n5.964585274930102
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v14	#angle[cape]
n2
C25	#rating[diesel,cape]
o0	#+
o5	#^
o0	#+
o2	#*
n2.702702702702703
o5	#^
v2	#voltage[diesel]
n2
o16	#-
o2	#*
o2	#*
v2	#voltage[diesel]
v7	#voltage[cape]
o0	#+
o2	#*
n2.702702702702703
o46	#cos
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n-16.216216216216218
o41	#sin
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
n2
o5	#^
o0	#+
o2	#*
n16.21121621621622
o5	#^
v2	#voltage[diesel]
n2
o16	#-
o2	#*
o2	#*
v2	#voltage[diesel]
v7	#voltage[cape]
o0	#+
o2	#*
n2.702702702702703
o41	#sin
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
o2	#*
n16.216216216216218
o46	#cos
o0	#+
v9	#angle[diesel]
o2	#*
n-1
v14	#angle[cape]
n2
C26	#rating[mill,dam]
o0	#+
o5	#^
o0	#+
o2	#*
n2.080083203328133
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v0	#voltage[dam]
o0	#+
o2	#*
n2.080083203328133
o46	#cos
v12	#angle[mill]
o2	#*
n-13.000520020800831
o41	#sin
v12	#angle[mill]
n2
o5	#^
o0	#+
o2	#*
n12.970520020800832
o5	#^
v5	#voltage[mill]
n2
o16	#-
o2	#*
o2	#*
v5	#voltage[mill]
v0	#voltage[dam]
o0	#+
o2	#*
n2.080083203328133
o41	#sin
v12	#angle[mill]
o2	#*
n13.000520020800831
o46	#cos
v12	#angle[mill]
n2
C27	#rating[farms,dam]
o0	#+
o5	#^
o0	#+
o2	#*
n1.6
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v0	#voltage[dam]
o0	#+
o2	#*
n1.6
o46	#cos
v13	#angle[farms]
o2	#*
n-8.8
o41	#sin
v13	#angle[farms]
n2
o5	#^
o0	#+
o2	#*
n8.760000000000002
o5	#^
v6	#voltage[farms]
n2
o16	#-
o2	#*
o2	#*
v6	#voltage[farms]
v0	#voltage[dam]
o0	#+
o2	#*
n1.6
o41	#sin
v13	#angle[farms]
o2	#*
n8.8
o46	#cos
v13	#angle[farms]
n2
C28	#rating[market,mill]
o0	#+
o5	#^
o0	#+
o2	#*
n2.013422818791946
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v5	#voltage[mill]
o0	#+
o2	#*
n2.013422818791946
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
o2	#*
n-11.409395973154362
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
n2
o5	#^
o0	#+
o2	#*
n11.384395973154362
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v5	#voltage[mill]
o0	#+
o2	#*
n2.013422818791946
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
o2	#*
n11.409395973154362
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v12	#angle[mill]
n2
C29	#rating[cape,farms]
o0	#+
o5	#^
o0	#+
o2	#*
n1.4634146341463412
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v6	#voltage[farms]
o0	#+
o2	#*
n1.4634146341463412
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n-6.829268292682927
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
n2
o5	#^
o0	#+
o2	#*
n6.7942682926829265
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v6	#voltage[farms]
o0	#+
o2	#*
n1.4634146341463412
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n6.829268292682927
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v13	#angle[farms]
n2
C30	#rating[market,farms]
o0	#+
o5	#^
o0	#+
o2	#*
n1.663893510815308
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v6	#voltage[farms]
o0	#+
o2	#*
n1.663893510815308
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n-7.9866888519134775
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
n2
o5	#^
o0	#+
o2	#*
n7.956688851913477
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v6	#voltage[farms]
o0	#+
o2	#*
n1.663893510815308
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
o2	#*
n7.9866888519134775
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v13	#angle[farms]
n2
C31	#rating[harbour,market]
o0	#+
o5	#^
o0	#+
o2	#*
n3.1201248049921992
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v4	#voltage[market]
o0	#+
o2	#*
n3.1201248049921992
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
o2	#*
n-19.500780031201245
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
n2
o5	#^
o0	#+
o2	#*
n19.485780031201244
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v4	#voltage[market]
o0	#+
o2	#*
n3.1201248049921992
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
o2	#*
n19.500780031201245
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v11	#angle[market]
n2
C32	#rating[harbour,gas]
o0	#+
o5	#^
o0	#+
o2	#*
n2.911208151382824
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v1	#voltage[gas]
o0	#+
o2	#*
n2.911208151382824
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n-21.83406113537118
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
n2
o5	#^
o0	#+
o2	#*
n21.824061135371178
o5	#^
v3	#voltage[harbour]
n2
o16	#-
o2	#*
o2	#*
v3	#voltage[harbour]
v1	#voltage[gas]
o0	#+
o2	#*
n2.911208151382824
o41	#sin
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n21.83406113537118
o46	#cos
o0	#+
v10	#angle[harbour]
o2	#*
n-1
v8	#angle[gas]
n2
C33	#rating[market,gas]
o0	#+
o5	#^
o0	#+
o2	#*
n1.7435102673382408
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v1	#voltage[gas]
o0	#+
o2	#*
n1.7435102673382408
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n-9.686168151879118
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
n2
o5	#^
o0	#+
o2	#*
n9.661168151879117
o5	#^
v4	#voltage[market]
n2
o16	#-
o2	#*
o2	#*
v4	#voltage[market]
v1	#voltage[gas]
o0	#+
o2	#*
n1.7435102673382408
o41	#sin
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
o2	#*
n9.686168151879118
o46	#cos
o0	#+
v11	#angle[market]
o2	#*
n-1
v8	#angle[gas]
n2
C34	#rating[cape,harbour]
o0	#+
o5	#^
o0	#+
o2	#*
n1.3047530288909601
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v3	#voltage[harbour]
o0	#+
o2	#*
n1.3047530288909601
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n-5.964585274930102
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
n2
o5	#^
o0	#+
o2	#*
n5.924585274930102
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v3	#voltage[harbour]
o0	#+
o2	#*
n1.3047530288909601
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
o2	#*
n5.964585274930102
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v10	#angle[harbour]
n2
C35	#rating[cape,diesel]
o0	#+
o5	#^
o0	#+
o2	#*
n2.702702702702703
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v2	#voltage[diesel]
o0	#+
o2	#*
n2.702702702702703
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
o2	#*
n-16.216216216216218
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
n2
o5	#^
o0	#+
o2	#*
n16.21121621621622
o5	#^
v7	#voltage[cape]
n2
o16	#-
o2	#*
o2	#*
v7	#voltage[cape]
v2	#voltage[diesel]
o0	#+
o2	#*
n2.702702702702703
o41	#sin
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
o2	#*
n16.216216216216218
o46	#cos
o0	#+
v14	#angle[cape]
o2	#*
n-1
v9	#angle[diesel]
n2
O0 0	#cost
o54	# sumlist
3	# (n)
o2	#*
n0.02
o5	#^
o2	#*
n100.0
v15	#power[dam]
n2
o2	#*
n0.045
o5	#^
o2	#*
n100.0
v16	#power[gas]
n2
o2	#*
n0.09
o5	#^
o2	#*
n100.0
v17	#power[diesel]
n2
x15	# initial guess
0 1.0	#voltage[dam]
1 1.0	#voltage[gas]
2 1.0	#voltage[diesel]
3 1.0	#voltage[harbour]
4 1.0	#voltage[market]
5 1.0	#voltage[mill]
6 1.0	#voltage[farms]
7 1.0	#voltage[cape]
8 0.0	#angle[gas]
9 0.0	#angle[diesel]
10 0.0	#angle[harbour]
11 0.0	#angle[market]
12 0.0	#angle[mill]
13 0.0	#angle[farms]
14 0.0	#angle[cape]
r	#36 ranges (rhs's)
4 0.0	#active_balance[dam]
4 0.0	#active_balance[gas]
4 0.0	#active_balance[diesel]
4 1.1	#active_balance[harbour]
4 0.95	#active_balance[market]
4 0.7	#active_balance[mill]
4 0.4	#active_balance[farms]
4 0.55	#active_balance[cape]
4 0.0	#reactive_balance[dam]
4 0.0	#reactive_balance[gas]
4 0.0	#reactive_balance[diesel]
4 0.35	#reactive_balance[harbour]
4 0.3	#reactive_balance[market]
4 0.32	#reactive_balance[mill]
4 0.12	#reactive_balance[farms]
4 0.15	#reactive_balance[cape]
1 1.5625	#rating[dam,mill]
1 1.0	#rating[dam,farms]
1 0.81	#rating[mill,market]
1 0.48999999999999994	#rating[farms,cape]
1 0.36	#rating[farms,market]
1 1.0	#rating[market,harbour]
1 2.25	#rating[gas,harbour]
1 0.6400000000000001	#rating[gas,market]
1 0.25	#rating[harbour,cape]
1 0.81	#rating[diesel,cape]
1 1.5625	#rating[mill,dam]
1 1.0	#rating[farms,dam]
1 0.81	#rating[market,mill]
1 0.48999999999999994	#rating[cape,farms]
1 0.36	#rating[market,farms]
1 1.0	#rating[harbour,market]
1 2.25	#rating[harbour,gas]
1 0.6400000000000001	#rating[market,gas]
1 0.25	#rating[cape,harbour]
1 0.81	#rating[cape,diesel]
b	#21 bounds (on variables)
0 0.95 1.05	#voltage[dam]
0 0.95 1.05	#voltage[gas]
0 0.95 1.05	#voltage[diesel]
0 0.95 1.05	#voltage[harbour]
0 0.95 1.05	#voltage[market]
0 0.95 1.05	#voltage[mill]
0 0.95 1.05	#voltage[farms]
0 0.95 1.05	#voltage[cape]
3	#angle[gas]
3	#angle[diesel]
3	#angle[harbour]
3	#angle[market]
3	#angle[mill]
3	#angle[farms]
3	#angle[cape]
0 0.2 2.2	#power[dam]
0 0.3 2.0	#power[gas]
0 0.1 0.9	#power[diesel]
0 -0.9 0.9	#reactive_power[dam]
0 -1.1 1.1	#reactive_power[gas]
0 -0.6 0.6	#reactive_power[diesel]
k20	#intermediate Jacobian column lengths
10
20
26
40
58
68
82
96
106
112
126
144
154
168
182
183
184
185
186
187
J0 6	#active_balance[dam]
0 0
5 0
6 0
12 0
13 0
15 1
J1 7	#active_balance[gas]
1 0
3 0
4 0
8 0
10 0
11 0
16 1
J2 5	#active_balance[diesel]
2 0
7 0
9 0
14 0
17 1
J3 8	#active_balance[harbour]
1 0
3 0
4 0
7 0
8 0
10 0
11 0
14 0
J4 10	#active_balance[market]
1 0
3 0
4 0
5 0
6 0
8 0
10 0
11 0
12 0
13 0
J5 5	#active_balance[mill]
0 0
4 0
5 0
11 0
12 0
J6 7	#active_balance[farms]
0 0
4 0
6 0
7 0
11 0
13 0
14 0
J7 8	#active_balance[cape]
2 0
3 0
6 0
7 0
9 0
10 0
13 0
14 0
J8 6	#reactive_balance[dam]
0 0
5 0
6 0
12 0
13 0
18 1
J9 7	#reactive_balance[gas]
1 0
3 0
4 0
8 0
10 0
11 0
19 1
J10 5	#reactive_balance[diesel]
2 0
7 0
9 0
14 0
20 1
J11 8	#reactive_balance[harbour]
1 0
3 0
4 0
7 0
8 0
10 0
11 0
14 0
J12 10	#reactive_balance[market]
1 0
3 0
4 0
5 0
6 0
8 0
10 0
11 0
12 0
13 0
J13 5	#reactive_balance[mill]
0 0
4 0
5 0
11 0
12 0
J14 7	#reactive_balance[farms]
0 0
4 0
6 0
7 0
11 0
13 0
14 0
J15 8	#reactive_balance[cape]
2 0
3 0
6 0
7 0
9 0
10 0
13 0
14 0
J16 3	#rating[dam,mill]
0 0
5 0
12 0
J17 3	#rating[dam,farms]
0 0
6 0
13 0
J18 4	#rating[mill,market]
4 0
5 0
11 0
12 0
J19 4	#rating[farms,cape]
6 0
7 0
13 0
14 0
J20 4	#rating[farms,market]
4 0
6 0
11 0
13 0
J21 4	#rating[market,harbour]
3 0
4 0
10 0
11 0
J22 4	#rating[gas,harbour]
1 0
3 0
8 0
10 0
J23 4	#rating[gas,market]
1 0
4 0
8 0
11 0
J24 4	#rating[harbour,cape]
3 0
7 0
10 0
14 0
J25 4	#rating[diesel,cape]
2 0
7 0
9 0
14 0
J26 3	#rating[mill,dam]
0 0
5 0
12 0
J27 3	#rating[farms,dam]
0 0
6 0
13 0
J28 4	#rating[market,mill]
4 0
5 0
11 0
12 0
J29 4	#rating[cape,farms]
6 0
7 0
13 0
14 0
J30 4	#rating[market,farms]
4 0
6 0
11 0
13 0
J31 4	#rating[harbour,market]
3 0
4 0
10 0
11 0
J32 4	#rating[harbour,gas]
1 0
3 0
8 0
10 0
J33 4	#rating[market,gas]
1 0
4 0
8 0
11 0
J34 4	#rating[cape,harbour]
3 0
7 0
10 0
14 0
J35 4	#rating[cape,diesel]
2 0
7 0
9 0
14 0
G0 3	#cost
15 1200.0
16 2800.0
17 5500.0
