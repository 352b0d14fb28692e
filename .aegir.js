export default {
  lint: {
    files: ['.aegir.js', '{src,test,bin,examples,benchmarks}/**/*.{js,ts,tsx}']
  },
  dependencyCheck: {
    // Subpath imports of this package, and the package itself as its tests import it.
    ignore: ['#*', 'peer-base'],
    productionIgnorePatterns: ['/benchmarks', '/bin', '/dist', '/examples', '/test', '.aegir.js']
  }
}
