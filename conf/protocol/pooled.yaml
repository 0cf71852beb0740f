# One model of everyone, with nothing held out but validation.
name: pooled
