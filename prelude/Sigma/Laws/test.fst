-- The paper's example is 0.
#Nat/isZero #Sigma/test.fst
