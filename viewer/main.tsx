import 'uplot/dist/uPlot.min.css'
import './styles/base.css'
import './styles/controls.css'
import './styles/menu.css'
import './styles/shell.css'
import './styles/overview.css'
import './styles/timeline.css'
import './styles/panel.css'
import './styles/proof.css'
import './styles/pages.css'
import { render } from 'preact'
import { App } from './shell/app.tsx'

render(<App />, document.body)
