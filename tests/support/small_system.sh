# What small_system.py has Kaldi do, in the folder of the system.
compile="fstcompile --isymbols=lang/phones.txt --osymbols=lang/words.txt"
$compile L.txt | fstarcsort --sort_type=olabel > lang/L.fst
$compile L_disambig.txt | fstarcsort --sort_type=olabel > L_disambig.fst
arpa2fst --disambig-symbol=#0 --read-symbol-table=lang/words.txt lm.arpa lang/G.fst
nnet3-am-init exp/chain/final.mdl final.raw am.mdl && mv am.mdl exp/chain/final.mdl
compile-graph --self-loop-scale=1 --read-disambig-syms=disambig.int exp/chain/tree exp/chain/final.mdl L_disambig.fst lang/G.fst HCLG.fst

compute-mfcc-feats --config=conf/mfcc_hires.conf scp:wav.scp ark:feats.ark
ie=exp/extractor
splice-feats --config=splice.conf ark:feats.ark ark:- | transform-feats $ie/final.mat ark:- ark:lda.ark
gmm-global-init-from-feats --num-gauss=8 --num-iters=5 ark:lda.ark $ie/final.dubm
ivector-extractor-init --use-weights=false --ivector-dim=3 "gmm-global-to-fgmm $ie/final.dubm -|" $ie/final.ie
compute-cmvn-stats ark:feats.ark $ie/global_cmvn.stats
for most in 0 10; do
  ivector-extract-online2 --splice-config=splice.conf --cmvn-config=$ie/online_cmvn.conf --lda-matrix=$ie/final.mat \
    --global-cmvn-stats=$ie/global_cmvn.stats --diag-ubm=$ie/final.dubm --ivector-extractor=$ie/final.ie \
    --max-count=$most --max-remembered-frames=150 ark:spk2utt ark:feats.ark ark:ivectors-$most.ark
done
echo "a [ 0.5 -1 2 ]" > ivector.txt
subset-feats --n=1 ark:feats.ark ark:- |
  nnet3-compute --frame-subsampling-factor=3 --ivectors=ark:ivector.txt exp/chain/final.mdl ark:- ark:output.ark

fstdeterminizestar --use-log=true L_disambig.fst |
  fstcomposecontext --context-size=2 --central-position=1 --read-disambig-syms=disambig.int ilabels |
  fstarcsort > CL.fst
make-h-transducer --disambig-syms-out=tids.int ilabels exp/chain/tree exp/chain/final.mdl > H.fst
fsttablecompose H.fst CL.fst | fstdeterminizestar --use-log=true |
  add-self-loops --disambig-syms=tids.int --self-loop-scale=1 --reorder=true exp/chain/final.mdl |
  fstarcsort --sort_type=olabel | fstconvert --fst_type=olabel_lookahead --save_relabel_opairs=relabel > HCLr.fst
fstrelabel --relabel_ipairs=relabel lang/G.fst | fstarcsort | fstconvert --fst_type=const > Gr-const.fst
awk 'NR == FNR { to[$1] = $2; next } $2 == 0 || $2 in to { print $1, $2 ? to[$2] : 0 }' relabel lang/words.txt > relabelled.txt
fstprint --osymbols=lang/words.txt lang/G.fst | awk 'NF > 2 { $3 = $4 } 1' |
  fstcompile --isymbols=relabelled.txt --osymbols=relabelled.txt --keep_isymbols --keep_osymbols |
  fstarcsort | fstconvert --fst_type=ngram > Gr-ngram.fst
arpa-to-const-arpa --bos-symbol=5 --eos-symbol=6 --unk-symbol=-1 larger.int G.carpa
