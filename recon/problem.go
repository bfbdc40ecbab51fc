// Package recon recovers jointly sparse vectors from linear measurements, by the
// hierarchical Bayesian methods of Glaubitz and Gelb, "Leveraging joint sparsity
// in hierarchical Bayesian learning" (doi 10.1137/23M156255X).
//
// Given yₗ = Fₗ·xₗ + noise for l = 1…L, [Solve] minimises
//
//	Σₗ ‖Fₗxₗ − yₗ‖²/(2σₗ²) + Σₖ eₖ/(2θₖ) + Σₖ (θₖ/ϑₖ)^r − η·Σₖ log θₖ
//
// where eₖ = Σₗ [R·xₗ]ₖ² is the energy of coefficient k. That is the objective (3.3)
// of [IAS]; that of [GSBL] is (5.3). Solve alternates between conjugate gradients (CG)
// for the xₗ and an exact update of θ, so the objective never rises. [Sample] and
// [Summarize] then draw from the posterior given θ.
//
// Numbers in parentheses are the paper's equations.
// Everything is matrix-free, and results do not depend on the number of threads.
package recon

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/operator"
)

// Problem is a model and its data. The functions of this package do not change it.
type Problem[T operator.Float] struct {
	// Measurements has an entry for each unknown vector.
	Measurements []Measurement[T]
	// Parts is the number of equal parts that lie end to end in each unknown
	// vector: 1 if it is real, 2 if it is complex. Zero means one. The transform acts
	// on each part and all parts share θ, so each counts as a vector in the paper's L.
	Parts int
	// PartWeights, if not nil, multiplies the energy of each part by a positive number.
	PartWeights []float64

	// Transform is the sparsifying operator R, for one part. Nil is the identity.
	Transform operator.Operator[T]
	// Prior is the hyper-prior. Nil leaves out the prior altogether, which is least squares.
	Prior HyperPrior
	// Sharing says which vectors have the same θ.
	Sharing Sharing
	// StartTheta is the first θ: one value for all components, or one for each. Nil means one.
	StartTheta []T

	// Pooling, if not nil, makes groups of coefficients share θ. It is a matrix P
	// without negative entries, with a row for each θ and a column for each energy.
	// P·e takes the place of e in the objective. Rows that sum to one, as those of
	// [operator.NewWindowMean] do, keep the meaning of the hyper-prior's parameters.
	Pooling operator.Operator[T]
	// Pairs makes θ a 2×2 matrix for the coefficients k and Pairs+k, for each
	// k < Pairs. Where the two are derivatives along x and y, that learns the direction of
	// edges. The objective has tr(Θ⁻¹E)/2 + ϑ·tr Θ⁻¹ − η·log det Θ for each pair, with E its
	// matrix of energies. Energies, θ and weights gain Pairs off-diagonal
	// entries at their end, and Pooling must be square and treat a pair's three entries alike.
	// The prior must be IAS with r = −1, or GSBL, with one ϑ; or Gaussian.
	Pairs int
	// PairStrength multiplies η for the pairs, and so their weights. Zero means one.
	PairStrength float64

	// NoiseCovariance, if not nil, is the covariance of noise that depends across
	// measurements, which then have no variance of their own. It has a row for each
	// value of all the data end to end. Or it is L×L, for measurements of equal length
	// whose noise is dependent only between values at the same position.
	NoiseCovariance mat.Symmetric
	// GroupCovariances, if not nil, holds the L×L matrices Cₖ of (3.14): one for all
	// coefficients, or one for each. Coefficient k of the L vectors then has the covariance
	// θₖ·Cₖ in each part. This field and NoiseCovariance need Joint sharing.
	GroupCovariances []mat.Symmetric

	// Guide, if not nil, is called after each iteration, on the caller's goroutine, with the vectors, which it must
	// neither change nor keep. It can follow a path of weights, or stop on evidence of its own such as held-out data.
	// Settings.Tolerance then has no effect.
	Guide func(x [][]T, at Progress) Guidance
}

// Guidance steers the iterations that follow. The zero value changes nothing.
type Guidance struct {
	// Stop ends the loop, as converged.
	Stop bool
	// Reweigh, if not zero, multiplies every noise variance, and so the weight of the prior. The objective changes with it.
	Reweigh float64
	// MaxCGSteps, if not zero, takes the place of the Settings'.
	MaxCGSteps int
}

// Measurement is what is known of one vector x (1.1): Data = Forward·x + noise.
type Measurement[T operator.Float] struct {
	// Forward is F. It takes all the parts of x.
	Forward operator.Operator[T]
	Data    []T
	// NoiseVariance is the variance σ² of each value of Data. Zero means one.
	NoiseVariance float64
	// NoiseCovariance, if not nil, stands in place of NoiseVariance. A
	// [mat.Diagonal] costs no more than its diagonal.
	NoiseCovariance mat.Symmetric

	// Transform, if not nil, stands in place of the Problem's. Transforms that
	// share or hand on θ must have the same number of rows.
	Transform operator.Operator[T]
	// Start is the first x. Nil is zero.
	Start []T
	// Projection, if not nil, must be Forwardᵀ·Data. The loop then starts with one fused product in place of two plain ones,
	// but knows the misfit only to the rounding error of ‖Data‖². It has no effect with a covariance of the noise.
	Projection []T
	// Preconditioner, if not nil, stands in place of Settings.Preconditioning.
	// Vectors that have the same one are solved in turn.
	Preconditioner Preconditioner[T]
}

// Preconditioner approximates the inverse of a measurement's normal matrix,
// FᵀF/σ² + Rᵀ·diag(weights)·R, by one that is symmetric and positive definite.
type Preconditioner[T operator.Float] interface {
	// Update is called before Apply whenever the weights have changed. They are
	// nil for least squares, must not be changed, and hold until the next call.
	Update(weights []T) error
	// Apply sets dst to the approximate inverse times residual.
	Apply(dst, residual []T)
}

// Settings controls the loop. The zero value solves accurately; large problems
// are much faster with a few CG steps for each θ-update.
type Settings struct {
	// Tolerance ends the loop once an iteration changes x by less than this
	// fraction of its norm. Zero means 1e-5.
	Tolerance float64
	// MaxIterations is the most θ-updates. Zero means 500.
	MaxIterations int
	// CGTolerance ends an x-update once its preconditioned residual has fallen to
	// this fraction of where the update began. Zero means 1e-4.
	CGTolerance float64
	// MaxCGSteps is the most CG steps of a vector in one x-update. Zero means 200.
	MaxCGSteps      int
	Preconditioning Preconditioning
	// ThetaFromStart takes the first θ from the measurements' Start, in place of StartTheta.
	ThetaFromStart bool
	// EndOnX saves the update of θ after the last of MaxIterations. Result.Theta is then the θ
	// that the last x was solved for, and the last objective repeats the one before.
	EndOnX bool
	// Serial solves one vector at a time. Otherwise vectors run side by side when their
	// operators are [operator.Independent]; set it if those share scratch space unseen.
	Serial bool
	// Progress, if not nil, is called after each iteration, on the caller's goroutine.
	Progress func(Progress)
}

// Progress describes the iteration that has just ended.
type Progress struct {
	// Done counts iterations, over all turns of a Sequential run and both phases
	// of a Hybrid one. The loop may end before it reaches Total.
	Done, Total int
	// Objective and Change, the largest relative change in x, are those of the vectors in hand.
	Objective, Change float64
}

// Result is a maximum a posteriori estimate.
type Result[T operator.Float] struct {
	// X has a vector for each measurement.
	X [][]T
	// Theta has one θ for Joint sharing, one for each measurement otherwise, and none
	// for least squares. It is the best θ for X: variances, or precisions for GSBL.
	Theta [][]T
	// Weights has the precision of each coefficient of R·x, for each θ.
	Weights [][]T

	// Objective is the objective after each iteration. With several θ it is the sum
	// of their objectives, in which those that stopped early keep their last value.
	Objective []float64
	// Misfit is the data's term in the last objective, Σ ‖Fx − y‖²/(2σ²).
	Misfit float64
	// Switch is the index in Objective where the second phase of a Hybrid begins.
	Switch int
	// Iterations is the length of Objective.
	Iterations int
	// CGSteps is the number of CG steps, summed over the vectors that are solved apart.
	CGSteps int
	Stop    Stop
	// Convexity is that of the objective at Theta.
	Convexity Convexity
}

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

// Convexity is what the paper's convexity theorem (4.1) says of an objective.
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
