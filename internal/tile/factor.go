package tile

import "math"

// factorisation is the radices of a transform, the first stage first, and an
// estimate of its cost for each row, in vector instructions.
type factorisation struct {
	radices []int
	cost    float64
}

// The cost for each row of one pass over a tile, of twiddle factors, and of
// taking the legs of a butterfly through scratch space.
const (
	passCost    = 5
	twiddleCost = 4
	detourCost  = 30
)

func findRadix(size int) *radix {
	for i := range radices {
		if radices[i].size == size {
			return &radices[i]
		}
	}
	return nil
}

// factorise returns the cheapest way to split n into kernels and large primes.
func factorise(n int) factorisation { return factoriseWith(n, map[int]factorisation{}) }

func factoriseWith(n int, known map[int]factorisation) factorisation {
	if f, ok := known[n]; ok || n == 1 {
		return f
	}
	best := factorisation{cost: math.Inf(1)}
	try := func(size int, cost float64, fused bool) {
		rest := factoriseWith(n/size, known)
		if size < n {
			cost += twiddleCost * float64(size-1) / float64(size)
			if !fused {
				cost += detourCost
			}
		}
		if cost += rest.cost; cost < best.cost {
			best = factorisation{append([]int{size}, rest.radices...), cost}
		}
	}
	for _, r := range radices {
		if n%r.size == 0 {
			try(r.size, passCost+float64(r.operations)/float64(r.size), r.after != nil)
		}
	}
	if p := largestPrimeFactor(n); findRadix(p) == nil {
		try(p, detourCost*math.Log2(float64(p)), false)
	}
	known[n] = best
	return best
}

func largestPrimeFactor(n int) int {
	for p := 2; p*p <= n; p++ {
		for n%p == 0 && n > p {
			n /= p
		}
	}
	return n
}

// FastLength returns the length from n up that is quickest to transform.
func FastLength(n int) int {
	best, lowest := n, math.Inf(1)
	known := map[int]factorisation{}
	for length := n; length <= n+n/4+2; length++ {
		if findRadix(largestPrimeFactor(length)) == nil && length > 1 {
			continue
		}
		if cost := float64(length) * (passCost + factoriseWith(length, known).cost); cost < lowest {
			best, lowest = length, cost
		}
	}
	return best
}
