# As many rows and columns as the superlet has.
n_freqs: ${since:3,${by:budget,{full:48,quick:24,smoke:8}},${by:budget,{smoke:10,default:37}}}
stride: ${since:3,${by:budget,{full:4,default:8}},${by:features,{images:4,default:1}}}
