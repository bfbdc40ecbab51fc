package acquisition

// Field is what is known of the off-resonance at one position of a scan. All its repetitions share one, and exactly one way is set.
type Field struct {
	// Map is in hertz on the position's grid, (z, y, x), and zero where it is not known.
	Map []float32
	// Echoes is a scan from which such a map is to be fitted. Resample takes that to the position's grid.
	Echoes   *Echoes
	Resample func(fitted []float32) []float32
	// Pair is the first repetition of an EPI scan, and a scan whose phase encoding is reversed.
	Pair *[2]Stored
}

// Echoes is a scan whose contrasts are gradient echoes. All positions of another scan share it.
type Echoes struct {
	Source Source
	// Times are in seconds, and rise.
	Times []float64
}

// FieldOf returns the Field of the layers from first up to end, or nil.
func (a *Acquisition) FieldOf(first, end int) []float32 {
	each := len(a.Field) / a.Layers()
	return a.Field[first*each : end*each]
}

// OffResonant reports whether the samples are taken to have seen an uneven field.
func (a *Acquisition) OffResonant() bool {
	return a.Field != nil && a.Contrasts[0].Samples.Times != nil
}

// Centre returns the sample that lies nearest to the centre of k-space.
func (t *Table) Centre() (nearest int32) {
	least := t.Grid.Radius(t.Locate(0))
	for i := range int32(t.Len()) {
		if radius := t.Grid.Radius(t.Locate(i)); radius < least {
			nearest, least = i, radius
		}
	}
	return nearest
}
