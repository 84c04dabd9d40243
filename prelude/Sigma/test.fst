-- The example in the paper on Henk: the first part of a pair that starts with 0.
#Sigma/fst #Nat/@
  (λ(_ : #Nat/@) → #Bool/@)
  #Nat/Zero
  (#Sigma/Intro #Nat/@ (λ(_ : #Nat/@) → #Bool/@) #Nat/Zero #Bool/True)
