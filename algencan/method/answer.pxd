from algencan.core.state cimport State
from algencan.method.run cimport Answer, Run


cdef tuple best_answer(Run run, status)
cdef dict checked_fields(State state, Answer answer)
