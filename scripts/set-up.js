// Installs and builds whatever is missing or stale.
import { buildIfStale, installIfStale } from './steps.js'

installIfStale()
buildIfStale()
