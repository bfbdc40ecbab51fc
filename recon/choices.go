package recon

import (
	"fmt"
	"slices"
)

// Sharing says which vectors have the same θ.
type Sharing int

// The values of Sharing.
const (
	Joint      Sharing = iota // has one θ for all: MMV-IAS and MMV-GSBL
	Separate                  // has a θ for each vector: IAS and GSBL
	Sequential                // is Separate, but each vector starts from the final θ of the one before
)

// Preconditioning is the choice among the built-in preconditioners.
type Preconditioning int

// The values of Preconditioning.
const (
	// PreconditionAuto is diagonal where F and R are each an [operator.Diagonaler], and otherwise none.
	// It is none for least squares too, which then finds the solution nearest to its start.
	PreconditionAuto Preconditioning = iota
	// PreconditionNone is plain CG.
	PreconditionNone
	// PreconditionDiagonal is Jacobi's, and an error where an operator has no diagonal.
	PreconditionDiagonal
)

// Stop is the reason why the loop ended.
type Stop int

// The values of Stop.
const (
	Converged      Stop = iota // says that every vector met the tolerance
	IterationLimit             // says that some vector did not
)

var stopNames = []string{"converged", "iteration-limit"}

func (s Stop) String() string { return name(stopNames, int(s)) }

// MarshalText returns "converged" or "iteration-limit".
func (s Stop) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (s *Stop) UnmarshalText(text []byte) error { return parse(stopNames, (*int)(s), text) }

// Convexity is what the paper's convexity theorem says of an objective.
type Convexity int

// The values of Convexity.
const (
	NotConvex      Convexity = iota // says that the theorem promises nothing
	LocallyConvex                   // says that θ lies in the region where the objective is convex
	GloballyConvex                  // says that every local minimum is a global one
)

var convexityNames = []string{"neither", "local", "global"}

func (c Convexity) String() string { return name(convexityNames, int(c)) }

// MarshalText returns "neither", "local" or "global".
func (c Convexity) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (c *Convexity) UnmarshalText(text []byte) error { return parse(convexityNames, (*int)(c), text) }

func name(names []string, value int) string {
	if value < 0 || value >= len(names) {
		return fmt.Sprintf("unknown(%d)", value)
	}
	return names[value]
}

func parse(names []string, value *int, text []byte) error {
	i := slices.Index(names, string(text))
	if i < 0 {
		return fmt.Errorf("recon: %q is not one of %q", text, names)
	}
	*value = i
	return nil
}
