import { render } from 'preact';
// Before the components, so that their styles override these.
import './styles/theme.css';
import './styles/controls.css';
import './styles/frame.css';
import { App } from './app';
import { escapeDirectionControls } from './display/direction-controls';
import { fixBase } from './navigation/history';

fixBase();
escapeDirectionControls();
render(<App />, document.getElementById('app') as HTMLElement);
